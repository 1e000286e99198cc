data: ../../../sample_data/doses.csv
filter: age < 60
outcome: {time: days, event: status, positive: relapse, competing: [death], horizon: 1000}
treatment: {column: dose, treated: [low, high], control: none}
stratum: stage
propensity: none

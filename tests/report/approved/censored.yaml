data: ../../../sample_data/patients.csv
filter: bmi < 26
outcome: {time: days, event: died}
treatment: drug
stratum: sex
covariates: [age, bmi_recorded]
missing: indicator
propensity: {fit: balance}
scale: hazard_ratio

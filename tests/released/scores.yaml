data: invented.csv
outcome: cured
treatment: {column: arm, treated: new, control: old}
stratum: [site, sex]
propensity: {score: e}
h: sqrt(e)
test: {statistic: max, p_adjust: bh, seed: 3}

data: ../../released/invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {grade: round(y / 2), n: round(2 * w)}
outcome: grade
stratum: [site, sex]
covariates: [x]
propensity: {score: e}
frequency_weight: n
test: {statistic: max_z, p_adjust: none}

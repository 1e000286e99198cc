data: ../invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {score: y + 2 * (sex == 'M') * (arm == 'new')}
outcome: score
stratum: sex
covariates: [x, age]
propensity: ns(x, 3) + poly(age, 2)
survey_stratum: site
cluster: ward
sampling_weight: w
sensitivity: true

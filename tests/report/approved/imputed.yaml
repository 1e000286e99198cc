data: ../../released/invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {score: y + x^2 - 3 * (arm == 'new') * (sex == 'M')}
outcome: [score, cured]
stratum: sex
covariates: [x, bmi]
preset: robust
missing: impute
imputation: {count: 2}

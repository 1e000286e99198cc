data: ../invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {score: y + 2 * x^2}
outcome: score
stratum: {each: [sex, {column: age, quantiles: 3}]}
covariates: [x, age, e]
preset: robust

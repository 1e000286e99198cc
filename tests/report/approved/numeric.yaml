data: ../../released/invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {score: 10 * y + (arm == 'new') * (age - 40) * 0.8}
filter: [age > 31, x < 2]
outcome: score
stratum: {column: age, quantiles: 3}
covariates: [x, sex, bmi]
propensity: {formula: x + sex, overall: x}
trimming: {overlap: both, threshold: 0.25}
sensitivity: [1.2, 2]
labels:
  score: Symptom score
  sex: {name: Sex, levels: {M: Men, F: Women}}

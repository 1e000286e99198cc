data: ../invented.csv
treatment: {column: arm, treated: new, control: old}
derive:
  kind: ifelse(age > 62, NA, ifelse(ward > 30, 'p', ifelse(ward > 20, 'q', 'r')))
outcome: y
stratum: sex
covariates: [x, bmi, kind]
sampling_weight: w
missing: impute
imputation: {count: 3}
sensitivity: [1.2]

data: invented.csv
outcome: y
treatment: {column: arm, treated: new, control: old}
stratum: site
covariates: [x, bmi]
propensity: {overall: x + site}
missing: indicator
cluster: ward
sampling_weight: w
h: overlap
test: {alpha: 0.1}

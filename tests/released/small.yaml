data: invented.csv
outcome: y
treatment: {column: arm, treated: new, control: old}
stratum: {column: age, quantiles: 3}
covariates: [x]
trimming: {overlap: both, threshold: optimal}
test: {variance: small_sample, adjust_outcome: true, statistic: max_z, p_adjust: simultaneous}

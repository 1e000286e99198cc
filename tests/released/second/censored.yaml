data: ../invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {days: round(100 * exp(y / 3))}
outcome: {time: days, event: cured, horizon: 150}
stratum: sex
covariates: [x]
cluster: ward
test: {variance: small_sample}

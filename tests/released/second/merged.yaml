data: ../../../sample_data/nsw.csv
filter: source == "cps"
outcome: re78
treatment: marr
stratum: nodegree
covariates: [age, re75]

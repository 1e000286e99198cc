data: ../../sample_data/synthetic.parquet
filter: age < 45
outcome: [score, severity]
treatment: {column: arm, treated: drug, control: usual care}
stratum: region
propensity: none
test: {p_adjust: bonferroni}

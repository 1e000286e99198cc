# SYNTHETIC data with a known answer, made by sample_data/make_synthetic.py.
# The drug raises the score by 2 in the north and in the south, and by 6 on the coast.
# Sicker and older patients get it more often, so a plain comparison is misleading.
data: ../sample_data/synthetic.parquet
outcome: score
treatment: {column: arm, treated: drug, control: usual care}
stratum: region
covariates: [age, severity, smoker]
propensity:
  formula: .
  overall: region * (age + severity + smoker)
h: overlap

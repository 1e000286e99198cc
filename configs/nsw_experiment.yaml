# The same question as nsw_cps.yaml, asked of the randomised trial itself.
data: ../sample_data/nsw.csv
filter: source == "nsw"
outcome: re78
treatment: treat
stratum:
  groups:
    younger: age <= 25
    older: age > 25
covariates: [age, educ, black, hisp, marr, nodegree, re74, re75]   # for the balance table only
propensity: none                        # randomised, so nothing needs weighting

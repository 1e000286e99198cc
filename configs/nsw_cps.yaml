# Did job training raise 1978 earnings more for older men than for younger ones?
# The trainees of the NSW programme are compared with men from a population survey (CPS-1),
# who differ from them in almost every way until they are trimmed and weighted.
data: ../sample_data/nsw.csv
filter: treat == 1 or source == "cps"   # leave out the trial's own controls
outcome: re78
treatment: treat
stratum:
  groups:                               # 25 is the trainees' median age
    younger: age <= 25
    older: age > 25
covariates: [age, educ, black, hisp, marr, nodegree, re74, re75]
propensity:
  by_stratum:                           # the models of Dai, Shen and Stern; "." is the covariates
    younger: >
      . + I(age^2) + I(age^3) + I(educ^2) + I(re74 == 0) + I(re75 == 0)
      + re74:(marr + nodegree)
    older: >
      . + I(age^2) + I(age^3) + I(educ^2) + I(re74 == 0) + I(re75 == 0)
      + re74:educ
h: att                                  # the effect on men like the trainees
trimming:
  overlap: controls                     # drop survey men scored below every trainee

# Did job training raise earnings more for some men than for others? The trainees of the NSW
# programme are compared with men from a population survey.
# Try: hetu test nsw.yaml --plot forest.pdf --table subgroups.docx --baseline table1.docx
data: ../sample_data/nsw.csv
filter: treat == 1 or source == "cps"   # the trial's own controls are not part of this comparison
derive: {jobless74: re74 == 0, jobless75: re75 == 0}
outcome: re78
treatment: treat
stratum:
  each:
    - name: Age
      groups: {25 or under: age <= 25, Over 25: age > 25}
    - nodegree
covariates: [age, educ, black, hisp, marr, nodegree, re74, re75, jobless74, jobless75]
propensity: . + I(age^2)                # add terms as in R; or write preset: learned
h: overlap                              # men who could have been in either group
test: {variance: small_sample}
labels:
  treat: {name: job training, levels: {1: Trained, 0: Survey}}
  re78: earnings in 1978 ($)
  nodegree: {name: Schooling, levels: {1: No diploma, 0: Diploma}}
  age: Age in years
  educ: Years of schooling
  black: Black
  hisp: Hispanic
  marr: Married
  re74: Earnings in 1974 ($)
  re75: Earnings in 1975 ($)
  jobless74: No earnings in 1974
  jobless75: No earnings in 1975

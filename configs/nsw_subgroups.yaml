# For whom did job training raise the chance of having any earnings in 1978?
# One analysis for each of five subgroup variables, in the randomised NSW trial.
# Try: hetu test nsw_subgroups.yaml --plot forest.pdf --table subgroups.tex
data: ../sample_data/nsw.csv
filter: source == "nsw"
derive:
  employed: re78 > 0                    # a binary outcome
outcome: employed
treatment: treat
stratum:
  each:
    - name: age
      groups: {25 or under: age <= 25, over 25: age > 25}
    - name: schooling
      groups: {under 10 years: educ < 10, 10 or 11 years: educ >= 10 and educ < 12, 12 or more: educ >= 12}
    - name: race
      groups: {Black: black == 1, other: black == 0}
    - name: marriage
      groups: {married: marr == 1, unmarried: marr == 0}
    - name: work in 1975
      groups: {some earnings: re75 > 0, no earnings: re75 == 0}
covariates: [age, educ, black, marr, re74, re75]
h: overlap                              # evens out what chance left unequal within a subgroup
test:
  variance: small_sample

data: ../../sample_data/nsw.csv
derive: {earned: re75 / 1000}
filter: source == "cps" or treat == 1
outcome: re78
treatment: treat
stratum:
  groups: {younger: age <= 25, older: age > 25 and age < 35}
propensity:
  formula: educ + black + earned
  by_stratum: {older: educ + black + earned + marr}
h: att
trimming: {overlap: controls, threshold: 0.02}

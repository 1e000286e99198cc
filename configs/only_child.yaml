# Does being an only child bear on mental health differently by sex and by region?
#
# The data, from the 2010 China Family Panel Studies as prepared by Zeng, Li and Ding (2020),
# does not come with hetu. Download Data/CFPS_2010.csv from
# https://github.com/zengshx777/OCP_LIV_JRSSA, and put it beside this file or name it with --data.
data: CFPS_2010.csv
derive:                                 # the parents' ages at the child's birth
  father_age: fage - age
  mother_age: mage - age
filter:
  - age <= 31                           # born under the one-child policy
  - min(father_age, mother_age) >= 14
  - fincome <= 2e6
  - confidence in [1, 2, 3, 4, 5]       # anything else is off the scale
  - anxiety in [1, 2, 3, 4, 5]
  - desperation in [1, 2, 3, 4, 5]
outcome: [confidence, anxiety, desperation]   # higher is better on all three
treatment: onechild
stratum:
  groups:
    urban males: urban and gender == 1
    urban females: urban and gender == 0
    rural males: not urban and gender == 1
    rural females: not urban and gender == 0
covariates: [meduy, feduy, age, han, fincome, father_age, mother_age, divorce]
propensity:
  formula: . + I(mother_age^2) + I(fincome^2)
  by_stratum:
    urban females: . + I(mother_age^2) + I(fincome^2) + I(father_age^2)
    rural males: . + I(mother_age^2) + I(fincome^2) + divorce:fincome
    rural females: . + I(mother_age^2) + I(fincome^2) + han:age
  overall: >
    . + urban + gender
    + I(scale(mother_age)^3) + I(scale(father_age)^3) + I(scale(fincome)^3)
trimming:
  overlap: both

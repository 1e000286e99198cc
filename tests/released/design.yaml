data: invented.csv
outcome: y
treatment: {column: arm, treated: new, control: old}
stratum: site
filter: age < 60
propensity: poly(x, 2) + bmi + sex
sampling_weight: w
h: atc
trimming: {overlap: treated}

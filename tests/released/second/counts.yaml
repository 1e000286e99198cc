data: ../invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {n: round(2 * w)}
outcome: cured
stratum: site
covariates: [x]
frequency_weight: n
propensity: {fit: balance}
h: att
test: {p_adjust: bh, statistic: max}

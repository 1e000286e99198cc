data: ../../released/invented.csv
treatment: {column: arm, treated: new, control: old}
derive: {band: "ifelse(age > 63, 'oldest', ifelse(age > 45, 'older', ifelse(x > 2, 'odd', 'young')))", one: "1"}
outcome: cured
stratum: {each: [band, {name: size, groups: {slim: bmi < 25, heavy: bmi >= 25}}, one]}
thin_strata: omit
covariates: [x]
scale: risk_ratio
sampling_weight: w
cluster: ward
survey_stratum: site
h: att
test: {variance: small_sample, alpha: 0.1}

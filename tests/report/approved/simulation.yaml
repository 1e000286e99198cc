replications: 6
warnings: true
grid: {n: [8, 40], delta: [0, 2]}
strata:
  one: &one
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(z)
    outcome: treat + z
    error: normal(0, 1)
  two:
    <<: *one
    outcome: (1 + delta) * treat + z
tests:
  trimmed: {propensity: z, trimming: {overlap: both}}
  plain: {propensity: none}

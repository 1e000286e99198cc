# Two large strata whose effects differ by delta, and a tiny one whose noise drowns them out
# unless each pair is measured against its own standard error.
replications: 1000
grid:
  delta: [0, 0.45]
strata:
  first: &large
    size: 600
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(0.5 * z)
    outcome: treat + z
    error: normal(0, 1)
  second:
    <<: *large
    outcome: (1 + delta) * treat + z
  tiny:
    <<: *large
    size: 40
    outcome: (1 + delta / 2) * treat + z
tests:
  max_z: {propensity: z, test: {statistic: max_z, variance: small_sample}}
  sum_squares: {propensity: z, test: {variance: small_sample}}

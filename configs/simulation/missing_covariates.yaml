# Equal effects, and a confounder that goes missing more often for some outcomes: in the first
# stratum for treated rows that do well, and in the second for controls that do.
replications: 1000
strata:
  one: &one
    size: 300
    covariates:
      z: normal(0, 1)
      x: 0.5 * z + normal(0, 1)
    propensity: logistic(0.6 * x + 0.3 * z)
    outcome: treat + x + 0.5 * z
    error: normal(0, 1)
    missing:
      x: logistic(-1.5 + 0.6 * treat * (y - 1))
  two:
    <<: *one
    missing:
      x: logistic(-1.5 + 0.6 * (1 - treat) * y)
tests:
  drop: {covariates: [x, z]}
  indicator: {covariates: [x, z], missing: indicator}
  impute: {covariates: [x, z], missing: impute, imputation: {count: 10}}

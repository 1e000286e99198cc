# The power study of Dai, Shen and Stern. The effects are 1, 1 + delta and 1 + 2 delta.
# The paper gives its grid only in figures; this one runs from the level to nearly full power.
replications: 1000
grid:
  - errors:
      normal: normal(0, 1)
      uniform: uniform(-2, 2)
      t4: t(4)
    delta: [0, 0.2, 0.4, 0.6]
    n: &sizes [50, 100, 200, 400]
  - errors:
      mixture: normal(0, 1) + ifelse(bernoulli(0.5), 5, -5)
    delta: [0, 0.5, 1, 1.5]   # these errors have five times the SD
    n: *sizes
strata:
  one:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(z)
    outcome: 1 + treat + z
    error: errors
  two:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(-z)
    outcome: 1 + (1 + delta) * treat + z
    error: errors
  three:
    size: n
    covariates: {z: "uniform(-0.5, 0.5)"}
    propensity: logistic(z)
    outcome: 1 + (1 + 2 * delta) * treat + z
    error: errors
tests:
  adjusted: {propensity: z}
  adjusted_trimmed: {propensity: z, trimming: {overlap: both}}
  gail_simon: {propensity: z, method: gail_simon}

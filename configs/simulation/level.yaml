# The level study of Dai, Shen and Stern. The effect is 1 in every stratum, so a valid test
# rejects 5% of the time. z confounds each stratum differently.
replications: 2000
grid:
  n: [200, 600]
  delta: 0
  errors:
    normal: normal(0, 1)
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
  unadjusted: {propensity: none}
  gail_simon: {propensity: z, method: gail_simon}

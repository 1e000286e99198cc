# The paper's design, sampled unequally: in the first stratum, treated rows with high outcomes are
# more likely to be in the sample. The effects are equal, so a valid test rejects 5% of the time.
replications: 4000
grid:
  n: 600   # about half are sampled
  errors:
    normal: normal(0, 1)
strata:
  one:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(z)
    outcome: 1 + treat + z
    error: errors
    sampling: 0.2 + 0.6 * logistic(2 * treat * (y - 2))
  two:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(-z)
    outcome: 1 + treat + z
    error: errors
    sampling: 0.2 + 0.6 * logistic(z)
  three:
    size: n
    covariates: {z: "uniform(-0.5, 0.5)"}
    propensity: logistic(z)
    outcome: 1 + treat + z
    error: errors
    sampling: 0.5
tests:
  weighted: {propensity: z, sampling_weight: weight}
  ignoring_weights: {propensity: z}

# The paper's design with small strata. The effects are equal, so a valid test rejects 5%.
replications: 4000
grid:
  n: [60, 200]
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
    outcome: 1 + treat + z
    error: errors
  three:
    size: n
    covariates: {z: "uniform(-0.5, 0.5)"}
    propensity: logistic(z)
    outcome: 1 + treat + z
    error: errors
tests:
  small_sample: {propensity: z, test: {variance: small_sample}}
  asymptotic: {propensity: z}

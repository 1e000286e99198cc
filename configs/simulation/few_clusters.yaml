# Eight clusters of 30 in each stratum, each with its own baseline and its own response to treatment.
# Over all clusters the effects are equal, so a valid test rejects 5% of the time.
replications: 2000
grid:
  n: 240
  errors:
    normal: normal(0, 1)
clusters:
  count: 24
  nested: true
  effects:
    baseline: normal(0, 0.5)
    response: normal(0, 0.7)
strata:
  one:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(z)
    outcome: 1 + baseline + (1 + response) * treat + z
    error: errors
  two:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(-z)
    outcome: 1 + baseline + (1 + response) * treat + z
    error: errors
  three:
    size: n
    covariates: {z: "uniform(-0.5, 0.5)"}
    propensity: logistic(z)
    outcome: 1 + baseline + (1 + response) * treat + z
    error: errors
tests:
  asymptotic: {propensity: z, cluster: cluster}
  small_sample: {propensity: z, cluster: cluster, test: {variance: small_sample}}

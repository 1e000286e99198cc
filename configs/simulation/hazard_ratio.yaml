# The treatment halves the hazard in every stratum, and z confounds in different ways. z has the
# same distribution in each, so that the strata's marginal hazard ratios are equal too.
replications: 2000
warnings: false
strata:
  one: &one
    size: 300
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(0.7 * z)
    outcome: exponential(exp(0.7 * treat - 0.5 * z))
    censoring: uniform(0.5, 4)
  two:
    <<: *one
    propensity: logistic(-0.7 * z)
  three:
    <<: *one
    propensity: logistic(0.3 * z - 0.5)
tests:
  weighted: {propensity: z, method: hazard_ratio_test, horizon: 2}
  small_sample: {propensity: z, method: hazard_ratio_test, test: {variance: small_sample}}
  unweighted: {propensity: none, method: hazard_ratio_test, horizon: 2}

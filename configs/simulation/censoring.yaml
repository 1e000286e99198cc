# Times to an event, with the same effect in every stratum. Follow-up ends at random, at rates that
# differ between arms and strata. The last test takes the censored times for outcomes.
replications: 2000
strata:
  one: &one
    size: 300
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(0.6 * z)
    outcome: exponential(exp(0.3 * treat + 0.4 * z))
    censoring: exponential(ifelse(treat == 1, 2, 8))
  two:
    <<: *one
    censoring: exponential(ifelse(treat == 1, 8, 2))
  three:
    <<: *one
    censoring: exponential(4)
tests:
  u_test: {propensity: z, horizon: 1.5}
  restricted_means: {propensity: z, horizon: 1.5, method: mean_test}
  ignoring_censoring: {propensity: z}

replications: 2
seed: 3
clusters:
  count: 24
  survey_strata: 4
  effects: {baseline: "normal(0, 0.3)"}
strata:
  one: &one
    size: 200
    covariates: {z: "normal(0, 1)", x: "z / 2 + uniform(-1, 1)"}
    propensity: logistic(z / 2)
    outcome: exponential(exp(0.3 * treat + 0.4 * z + baseline))
    censoring: exponential(8)
    sampling: 0.5 + 0.4 * (z > 0)
    missing: {x: 0.1}
  two: *one
tests:
  survey: {propensity: z, sampling_weight: weight, cluster: cluster, survey_stratum: survey_stratum}
  censored: {propensity: z, horizon: 1.5, method: mean_test}
  imputed: {covariates: [x, z], missing: impute, imputation: {count: 2}}
  bound: {propensity: z, sensitivity: 1.1, method: bound}

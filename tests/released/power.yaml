replications: 4
seed: 7
grid: {delta: [0, 1]}
clusters:
  count: 50
  effects: {baseline: "normal(0, 0.5)"}
strata:
  women: &women
    size: 150
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(z)
    outcome: baseline + treat + z
    error: t(4)
    sampling: logistic(1 + y / 4)
  men:
    <<: *women
    outcome: baseline + (1 + delta) * treat + z
tests:
  trimmed: {propensity: z, h: matching, trimming: {overlap: both}}
  survey: {propensity: z, h: entropy, cluster: cluster, sampling_weight: weight}
  means: {propensity: {score: true_score}, method: mean_test}
  regression: {propensity: z, method: gail_simon}

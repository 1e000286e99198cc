# A stratified cluster sample: 15 survey strata of 4 clusters each, which span the subgroups. The
# effect varies with the survey stratum, in opposite directions in the two subgroups, and is the same
# over them all. Rows with high outcomes are sampled more often.
replications: 2000
clusters:
  count: 60
  survey_strata: 15
  effects:
    baseline: normal(0, 0.5)
    response: normal(0, 0.4)
    region: (survey_stratum - 8) / 7
strata:
  one: &one
    size: 900
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(0.6 * z)
    outcome: baseline + z + treat * (1 + response + region)
    error: normal(0, 1)
    sampling: 0.4 + 0.4 * (y > 0.5)
  two:
    <<: *one
    outcome: baseline + z + treat * (1 - response - region)
tests:
  design: {propensity: z, sampling_weight: weight, cluster: cluster, survey_stratum: survey_stratum}
  without_survey_strata: {propensity: z, sampling_weight: weight, cluster: cluster}
  without_clusters: {propensity: z, sampling_weight: weight}

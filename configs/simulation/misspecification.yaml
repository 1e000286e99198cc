# The sensitivity study of Dai, Shen and Stern, as the paper prints it. The effect is 1 in every
# stratum. z^2 drives both treatment and outcome, and the first three tests leave it out.
replications: 2000
grid:
  errors:
    normal: normal(0, 1)
    uniform: uniform(-2, 2)
    t4: t(4)
    mixture: normal(0, 1) + ifelse(bernoulli(0.5), 5, -5)
strata:
  one:
    size: 200
    covariates: {z: "normal(0, 0.5)"}
    propensity: logistic(-0.5 + z + 2 * z^2)
    outcome: treat + z + 2 * z^2
    error: errors
  two:
    size: 200
    covariates: {z: "normal(0, 0.5)"}
    propensity: logistic(0.5 + z - 2 * z^2)
    outcome: treat + z - 2 * z^2
    error: errors
  three:
    size: 200
    covariates: {z: "uniform(-2, 2)"}
    propensity: logistic(0.5 + z + 2 * z^2)
    outcome: treat + z + 2 * z^2
    error: errors
tests:
  adjusted: {propensity: z}
  adjusted_trimmed: {propensity: z, trimming: {overlap: both}}
  gail_simon: {propensity: z, method: gail_simon}
  right_model: {propensity: z + I(z^2), h: overlap}
  robust: {covariates: z, preset: robust}
  learned: {covariates: z, preset: learned}

# The effects are equal, and z drives both treatment and outcome through a wave, which no square or
# product can follow.
replications: 2000
strata:
  one: &one
    size: 400
    covariates:
      z: uniform(-2, 2)
      wave: ifelse(abs(abs(z) - 1) < 0.5, 1, -1)
    propensity: logistic(0.5 * wave)
    outcome: treat + 0.5 * wave
    error: normal(0, 1)
  two:
    <<: *one
    propensity: logistic(-0.5 * wave)
tests:
  paper: {covariates: z}
  robust: {covariates: z, preset: robust}
  spline: {propensity: "ns(z, 8)", preset: robust}
  learned: {covariates: z, preset: learned}

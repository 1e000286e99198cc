# The design of Kang and Schafer (2007), in three strata with equal effects. Treatment and outcome
# are linear in z1 to z4, but the analyst sees only x1 to x4, which are warped.
replications: 500
strata:
  one: &one
    size: 500
    covariates:
      z1: normal(0, 1)
      z2: normal(0, 1)
      z3: normal(0, 1)
      z4: normal(0, 1)
      x1: exp(z1 / 2)
      x2: z2 / (1 + exp(z1)) + 10
      x3: (z1 * z3 / 25 + 0.6)^3
      x4: (z2 + z4 + 20)^2
      pull: -z1 + 0.5 * z2 - 0.25 * z3 - 0.1 * z4
    propensity: logistic(pull)
    outcome: 210 + treat + 27.4 * z1 + 13.7 * (z2 + z3 + z4)
    error: normal(0, 1)
  two:
    <<: *one
    propensity: logistic(-pull)
  three:
    <<: *one
    propensity: "0.5"
tests:
  paper: {covariates: [x1, x2, x3, x4]}
  robust: {covariates: [x1, x2, x3, x4], preset: robust}
  learned: {covariates: [x1, x2, x3, x4], preset: learned}

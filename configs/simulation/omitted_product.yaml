# Five covariates, and equal effects. A product and a square drive both treatment and outcome, by
# amounts that differ between strata. The paper's method has the main effects alone.
replications: 2000
strata:
  one: &one
    size: 400
    covariates:
      a: normal(0, 1)
      b: normal(0, 1)
      c: normal(0, 1)
      d: bernoulli(0.4)
      e: uniform(-1, 1)
    propensity: logistic(0.4 * a - 0.3 * b + 0.3 * d - 0.2 + 0.7 * a * b + 0.4 * (c^2 - 1))
    outcome: treat + a + 0.5 * b + 0.5 * d + 0.5 * e + 0.6 * a * b + 0.4 * c^2
    error: normal(0, 1)
  two:
    <<: *one
    propensity: logistic(0.4 * a - 0.3 * b + 0.3 * d - 0.2 - 0.7 * a * b)
  three:
    <<: *one
    propensity: logistic(0.4 * a - 0.3 * b + 0.3 * d - 0.2)
tests:
  paper: {covariates: [a, b, c, d, e]}
  auto: {covariates: [a, b, c, d, e], propensity: auto}
  robust: {covariates: [a, b, c, d, e], preset: robust}
  right_model: {covariates: [a, b, c, d, e], propensity: . + a:b + I(c^2)}
  balanced: {covariates: [a, b, c, d, e], propensity: {formula: . + a:b + I(c^2), fit: balance}}
  learned: {covariates: [a, b, c, d, e], preset: learned}

# Equal effects, and a hidden confounder of strength 2: whether the outcome's residual is high. Given
# z alone the odds of treatment are exp(0.5 z), and the residual doubles or halves them. It works one
# way in the first stratum, and the other way in the second.
replications: 1000
strata:
  one: &one
    size: 400
    covariates:
      z: normal(0, 1)
      e: logistic(0.5 * z)
      high: bernoulli((1 + e) / 3)   # the share that keeps the score given z at e
      residual: (2 * high - 1) * abs(normal(0, 1))
    propensity: logistic(0.5 * z + (2 * high - 1) * log(2))
    outcome: treat + 0.3 * z + residual
  two:
    <<: *one
    outcome: treat + 0.3 * z - residual
tests:
  plain: {propensity: z}
  bound: {propensity: z, sensitivity: 2, method: bound}

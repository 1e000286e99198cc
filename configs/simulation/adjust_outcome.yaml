# The paper's design, with and without taking the covariate's part out of the outcome first.
# Cells with delta 0 give the level; the others, the power.
replications: 2000
grid:
  - {n: 200, errors: {normal: "normal(0, 1)"}, delta: [0, 0.25]}
  - {n: 200, errors: {mixture: "normal(0, 1) + ifelse(bernoulli(0.5), 5, -5)"}, delta: [0, 1]}
  - {n: 200, errors: {cauchy: "cauchy(0, 1)"}, delta: [0, 0.6]}
strata:
  one:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(z)
    outcome: 1 + treat + z
    error: errors
  two:
    size: n
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(-z)
    outcome: 1 + (1 + delta) * treat + z
    error: errors
  three:
    size: n
    covariates: {z: "uniform(-0.5, 0.5)"}
    propensity: logistic(z)
    outcome: 1 + (1 + 2 * delta) * treat + z
    error: errors
tests:
  adjusted_outcome: {propensity: z, test: {variance: small_sample, adjust_outcome: true}}
  plain: {propensity: z, test: {variance: small_sample}}
  gail_simon: {propensity: z, method: gail_simon}

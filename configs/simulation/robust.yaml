# The paper's design, with the right propensity model, under each preset.
# Cells with delta 0 give the level; the others, the power.
replications: 2000
grid:
  - {n: [60, 200, 600], errors: {normal: "normal(0, 1)"}, delta: 0}
  - {n: 200, errors: {normal: "normal(0, 1)"}, delta: 0.25}
  - {n: 200, errors: {mixture: "normal(0, 1) + ifelse(bernoulli(0.5), 5, -5)"}, delta: 1}
  - {n: 200, errors: {cauchy: "cauchy(0, 1)"}, delta: 0.6}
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
  paper: {covariates: z}
  robust: {covariates: z, preset: robust}
  learned: {covariates: z, preset: learned}

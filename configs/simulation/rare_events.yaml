# A binary outcome with the same risk in every arm. The last stratum has few treated rows, and often
# no event among them.
replications: 2000
grid:
  - {risk: [0.05, 0.11], small: 320, treated: 0.056}
  - {risk: 0.2, small: 200, treated: 0.15}
strata:
  large:
    size: 800
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(0.3 * z)
    outcome: bernoulli(risk)
  small:
    size: small
    covariates: {z: "normal(0, 1)"}
    propensity: logistic(log(treated / (1 - treated)) + 0.3 * z)
    outcome: bernoulli(risk)
tests:
  u_test: {propensity: z}
  mean_test: {propensity: z, method: mean_test}

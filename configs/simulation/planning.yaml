# Would my study detect this difference? Copy this file and describe your own study.
replications: 500

grid:                          # every combination is simulated; use the names anywhere in strata
  n: [100, 200, 400]
  extra: [0, 3]                # the added effect in older patients: 0 gives the level, 3 the power

strata:
  younger:
    size: 2 * n
    covariates:                # drawn in order; a later one may use an earlier one
      severity: normal(0, 1)
      smoker: bernoulli(0.3)
    propensity: logistic(-0.5 + 0.8 * severity + 0.4 * smoker)   # who gets treated
    outcome: 50 + 3 * treat - 4 * severity - 2 * smoker
    error: 6 * t(5)            # added to the outcome
  older:
    size: n
    covariates:
      severity: normal(0.5, 1)
      smoker: bernoulli(0.2)
    propensity: logistic(-0.5 + 0.8 * severity + 0.4 * smoker)
    outcome: 45 + (3 + extra) * treat - 4 * severity - 2 * smoker
    error: 6 * t(5)

tests:                         # each takes the settings of an ordinary config
  default:
    covariates: [severity, smoker]
  tuned:
    covariates: [severity, smoker]
    h: overlap
    test: {variance: small_sample, adjust_outcome: true}

"""The logit likelihood, maximised by statsmodels on an orthonormal basis."""

from dataclasses import dataclass

import numpy as np
from statsmodels.base.model import LikelihoodModel
from statsmodels.discrete.discrete_model import Logit

from hetu_cli.arrays import Floats, blocks

STEPS = 14  # Newton steps between looks for separation
TOLERANCE = 1e-6  # on the last step; Newton's method leaves about its square
WARM_START_ROWS = 60_000


@dataclass(frozen=True)
class Maximum:
    """Where the search for the likelihood's maximum stands."""

    beta: Floats
    information: Floats
    converged: bool


class _WeightedLogit(Logit):  # type: ignore[misc]
    """statsmodels' Logit with sampling weights, and one pass in blocks for both derivatives."""

    def __init__(self, q: Floats, treated: Floats, sampling: Floats | None) -> None:
        super().__init__(treated, q.T, check_rank=False, hasconst=True)
        self._q, self._sign, self._sampling = q, 2 * treated - 1, sampling
        self._blocks = list(blocks(len(treated)))
        # statsmodels asks for each of these more than once at the same point.
        self._value = b"", 0.0
        self._derivatives: tuple[bytes, Floats, Floats] = b"", q, q

    def loglike(self, params: Floats) -> float:
        if params.tobytes() != self._value[0]:
            margin = self._sign * (params @ self._q)
            terms = np.minimum(margin, 0) - np.log(1 + np.exp(-np.abs(margin)))
            total = terms.sum() if self._sampling is None else terms @ self._sampling
            self._value = params.tobytes(), float(total)
        return self._value[1]

    def score(self, params: Floats) -> Floats:
        return self._differentiate(params)[1]

    def hessian(self, params: Floats) -> Floats:
        return self._differentiate(params)[2]

    def _differentiate(self, params: Floats) -> tuple[bytes, Floats, Floats]:
        if params.tobytes() != self._derivatives[0]:
            score, hessian = np.zeros(len(params)), np.zeros((len(params), len(params)))
            for block in self._blocks:
                q, sign = self._q[:, block], self._sign[block]
                other = 1 / (1 + np.exp(sign * (params @ q)))  # the chance of the other arm
                weighted = other if self._sampling is None else other * self._sampling[block]
                score += q @ (sign * weighted)
                hessian += (q * (weighted * (other - 1))) @ q.T
            self._derivatives = params.tobytes(), score, hessian
        return self._derivatives


def maximise(
    q: Floats, treated: Floats, sampling: Floats | None, guess: Floats | None = None
) -> Maximum:
    """Up to STEPS of statsmodels' Newton steps, which is enough for an ordinary design.

    `guess` is log odds to start from, such as those of the fit before trimming.
    """
    model = _WeightedLogit(q, treated, sampling)
    start = _first_guess(q, treated, sampling) if guess is None else q @ guess / len(guess)
    options = {"tol": TOLERANCE, "ridge_factor": 0, "disp": False, "warn_convergence": False}
    # Logit.fit would add a look for perfect prediction at every step, which misses separation.
    with np.errstate(all="ignore"):
        try:
            fit = LikelihoodModel.fit(model, start, "newton", STEPS, **options)
        except np.linalg.LinAlgError:
            return Maximum(start, -model.hessian(start), False)
        if fit.mle_retvals["converged"] and np.isfinite(fit.params).all():
            return Maximum(fit.params, -model.hessian(fit.params), True)
        beta = fit.params if model.loglike(fit.params) >= model.loglike(start) else start
        return Maximum(beta, -model.hessian(beta), False)


def persevere(q: Floats, treated: Floats, sampling: Floats | None, beta: Floats) -> Maximum:
    """Up to STEPS more, halved where they overshoot, for a design with outliers or separation.

    Here a tiny step can still move an outlying row, so convergence is judged on the scores.
    """
    model = _WeightedLogit(q, treated, sampling)
    with np.errstate(all="ignore"):
        for _ in range(STEPS):
            information = -model.hessian(beta)
            scale = np.sqrt(information.diagonal() + 1e-300)
            balanced = information / scale / scale[:, None] + 1e-14 * np.eye(len(beta))
            step = np.linalg.solve(balanced, model.score(beta) / scale) / scale
            if np.all(np.abs(step @ q) < TOLERANCE * (1 + np.abs(beta @ q))):
                return Maximum(beta + step, -model.hessian(beta + step), True)
            floor = model.loglike(beta) * (1 + 1e-13)
            trials = (beta + step / 2**halvings for halvings in range(60))
            beta = next((trial for trial in trials if model.loglike(trial) >= floor), beta)
        return Maximum(beta, -model.hessian(beta), False)


def _first_guess(q: Floats, treated: Floats, sampling: Floats | None) -> Floats:
    size = len(treated)
    if size >= WARM_START_ROWS:
        some = slice(None, None, 13)
        part = None if sampling is None else sampling[some]
        guess = maximise(np.ascontiguousarray(q[:, some]), treated[some], part)
        # A level that the subsample barely holds would start the full fit far from home.
        if guess.converged and np.linalg.eigvalsh(guess.information)[0] > 5:
            return guess.beta
    return 4 * q @ (treated - 0.5) / size  # a first Newton step from zero, on this basis

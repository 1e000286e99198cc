"""The logit likelihood, maximised by statsmodels on an orthonormal basis."""

import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.discrete.discrete_model import Logit

from hetu_cli.arrays import Floats, blocks
from hetu_cli.stats.odds import probabilities

STEPS = 14  # Newton steps between looks for separation
TOLERANCE = 1e-7  # on the last step; Newton's method leaves about its square
WARM_START_ROWS = 60_000

_WARNING_FILTERS = threading.Lock()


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
        self.latest = np.full(len(q), np.nan)
        self._derivatives: tuple[Floats, Floats] = (self.latest, self.latest)
        self._value = (self.latest, 0.0)

    def loglike(self, params: Floats) -> float:
        if not np.array_equal(params, self._value[0]):
            margin = self._sign * (params @ self._q)
            terms = np.minimum(margin, 0) - np.log(1 + np.exp(-np.abs(margin)))
            total = terms.sum() if self._sampling is None else terms @ self._sampling
            self._value = params.copy(), float(total)
        return self._value[1]

    def score(self, params: Floats) -> Floats:
        return self._differentiate(params)[0]

    def hessian(self, params: Floats) -> Floats:
        return -self._differentiate(params)[1]

    def _differentiate(self, params: Floats) -> tuple[Floats, Floats]:
        if not np.array_equal(params, self.latest):
            score, information = np.zeros(len(params)), np.zeros((len(params), len(params)))
            for block in blocks(len(self._sign)):
                q, sign = self._q[:, block], self._sign[block]
                own, other = probabilities(sign * (params @ q))
                if self._sampling is not None:
                    other *= self._sampling[block]
                score += q @ (sign * other)
                information += (q * (own * other)) @ q.T
            self.latest, self._derivatives = params.copy(), (score, information)
        return self._derivatives


def maximise(
    q: Floats, treated: Floats, sampling: Floats | None, start: Floats | None = None
) -> Maximum:
    """Take up to STEPS steps toward the maximum, from `start` or from a subsample's fit."""
    model = _WeightedLogit(q, treated, sampling)
    if start is None:
        start = _first_guess(q, treated, sampling)
    options: dict[str, Any] = {"disp": False, "callback": _no_check, "warn_convergence": False}
    with np.errstate(all="ignore"):
        try:
            fit = model.fit(start, "newton", STEPS, tol=TOLERANCE, ridge_factor=1e-14, **options)
            beta, converged = fit.params, bool(fit.mle_retvals["converged"])
        except np.linalg.LinAlgError:
            beta, converged = model.latest, False
        converged = converged and bool(np.isfinite(beta).all())
        if not converged and not model.loglike(beta) >= model.loglike(start):
            beta = _climb(model, start, options)
        return Maximum(beta, -model.hessian(beta), converged)


def _climb(model: _WeightedLogit, start: Floats, options: dict[str, Any]) -> Floats:
    """Trust-region steps, for the rare design on which undamped Newton steps overshoot."""
    with _WARNING_FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = model.fit(
            start, "minimize", 50, min_method="trust-exact", gtol=1e-9, skip_hessian=True, **options
        )
    return np.asarray(fit.params)


def _first_guess(q: Floats, treated: Floats, sampling: Floats | None) -> Floats:
    size = len(treated)
    if size >= WARM_START_ROWS:
        some = slice(None, None, 13)
        part = None if sampling is None else sampling[some]
        guess = maximise(np.ascontiguousarray(q[:, some]), treated[some], part)
        # A level that the subsample barely holds would start the full fit far from home.
        if guess.converged and np.linalg.eigvalsh(guess.information)[0] > 5:
            return guess.beta
    return np.zeros(len(q))


def _no_check(params: Floats) -> None:
    """Replaces statsmodels' look for perfect prediction, which misses partial separation."""

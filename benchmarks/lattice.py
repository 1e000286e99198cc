"""Exact U and its SE for whole-number outcomes of any sample size, by convolution.

This shares no code with hetu, and is the reference for merged supports.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft
from statsmodels.discrete.discrete_model import Logit


@dataclass
class Stratum:
    """Outcomes are whole numbers in range(size). With `x`, weights are ATE weights from a logit."""

    y: np.ndarray
    treated: np.ndarray
    size: int
    x: np.ndarray | None = None

    def __post_init__(self):
        t = self.treated
        self.e = Logit(t, self.x).fit(disp=0).predict() if self.x is not None else t.mean()
        w = np.where(t, 1 / self.e, 1 / (1 - self.e))
        self.a = w / np.where(t, w[t].sum(), w[~t].sum())
        # A control's outcome is counted down from the top, so that a difference becomes a sum.
        self.place = np.where(t, self.y, self.size - 1 - self.y)
        self.spectra = [
            rfft(np.bincount(self.place[arm], self.a[arm], 2 * self.size)) for arm in (t, ~t)
        ]
        self.differences = irfft(self.spectra[0] * self.spectra[1])

    def variance(self, kernel, u):
        """This stratum's share of the variance of the mean of a kernel of its differences."""
        t, x = self.treated, self.x
        spectrum = rfft(kernel)
        at_control, at_treated = (irfft(spectrum * arm.conj())[self.place] for arm in self.spectra)
        eta = self.a * (np.where(t, at_treated, at_control) - u)
        if x is not None:
            residual = t - self.e
            information = (x.T * (self.e * (1 - self.e))) @ x
            eta = eta + x @ np.linalg.solve(information, -(eta * residual) @ x) * residual
        return sum(arm.sum() * eta[arm].var(ddof=1) for arm in (t, ~t))


def exact_pair(p, q):
    """U(p, q) and its standard error."""
    above = 1 - np.cumsum(q.differences) + q.differences / 2
    below = np.cumsum(p.differences) - p.differences / 2
    u = above @ p.differences
    return u, np.sqrt(p.variance(above, u) + q.variance(below, u))

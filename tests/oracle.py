"""The method as the paper writes it: slow, literal, and sharing no code with hetu."""

from functools import wraps
from itertools import combinations

import numpy as np

H = {
    "ate": np.ones_like,
    "att": lambda e: e,
    "atc": lambda e: 1 - e,
    "overlap": lambda e: e * (1 - e),
    "matching": lambda e: np.minimum(e, 1 - e),
    "entropy": lambda e: -e * np.log(e) - (1 - e) * np.log(1 - e),
    "sqrt(e) * (2 - e)^2": lambda e: np.sqrt(e) * (2 - e) ** 2,
}


def remembered(fit):
    """Nudging a row leaves every other stratum's fit as it was."""
    done = {}

    @wraps(fit)
    def fitted(*given):
        key = tuple(np.asarray(each).tobytes() for each in given)
        if key not in done:
            done[key] = fit(*given)
        return done[key].copy()

    return fitted


def design(rows, terms=("x", "z")):
    return np.column_stack([np.ones(len(rows)), *(rows[term] for term in terms)])


@remembered
def scores(x, t, v=1.0):
    beta = np.zeros(x.shape[1])
    for _ in range(12):
        e = 1 / (1 + np.exp(-x @ beta))
        beta += (step := np.linalg.solve((x.T * v * e * (1 - e)) @ x, x.T @ (v * (t - e))))
        if np.abs(step).max() < 1e-10:
            break
    return 1 / (1 + np.exp(-x @ beta))


def shares(t, e, h="ate", v=1.0):
    w = v * H[h](e) / np.where(t == 1, e, 1 - e)
    return w / np.where(t == 1, w[t == 1].sum(), w[t == 0].sum())


def differences(y, t, a):
    """Every treated-minus-control difference, as the decimal that it is, and its probability."""
    values = np.subtract.outer(y[t == 1], y[t == 0]).round(9)
    return values.ravel(), np.outer(a[t == 1], a[t == 0]).ravel()


def four_fold_sum(p, q):
    return p[1] @ (np.sign(q[0] - p[0][:, None]) + 1) @ q[1] / 2


def statistics(frame, h="ate", v=None, known=None, terms=("x", "z")):
    """The pairwise U, then each stratum's Mann-Whitney statistic, then its mean difference."""
    v = np.ones(len(frame)) if v is None else v
    y, t, s, x = frame.y.to_numpy(), frame.t.to_numpy(), frame.s.to_numpy(), design(frame, terms)
    tables = []
    for own in (s == label for label in sorted(set(s))):
        e = scores(x[own], t[own], v[own]) if known is None else known[own]
        tables.append(differences(y[own], t[own], shares(t[own], e, h, v[own])))
    pairs = [four_fold_sum(p, q) for p, q in combinations(tables, 2)]
    ranks = [((d < 0) + (d == 0) / 2) @ mass for d, mass in tables]
    return np.array([*pairs, *ranks, *(d @ mass for d, mass in tables)])


def influence(frame, v=None, **options):
    return derivatives(lambda nudged: statistics(frame, v=nudged, **options), len(frame), v)


def derivatives(estimates, rows, v=None):
    """η by numerical differentiation: nudge one row's weight, fit again, and compute again."""
    v, step = np.ones(rows) if v is None else v, 1e-5
    return np.array(
        [estimates(v * (1 + step * row)) - estimates(v * (1 - step * row)) for row in np.eye(rows)]
    ) / (2 * step)


@remembered
def balancing_scores(x, t, h, v=1.0):
    """The scores at which the weighted arms have the same mean of every column."""

    def gaps(beta):
        e = 1 / (1 + np.exp(-x @ beta))
        return x.T @ (v * H[h](e) / np.where(t == 1, e, e - 1))

    e = scores(x, t, v)
    beta = np.linalg.lstsq(x, np.log(e / (1 - e)))[0]
    for _ in range(8):
        slopes = np.array([gaps(beta + d) - gaps(beta - d) for d in 1e-7 * np.eye(len(beta))])
        beta -= (step := np.linalg.solve(slopes.T / 2e-7, gaps(beta)))
        if np.abs(step).max() < 1e-10:
            break
    return 1 / (1 + np.exp(-x @ beta))


def by_stratum(frame, v, h="ate", fit="likelihood"):
    """Each stratum's rows, and their treatments, scores and shares."""
    x, t = design(frame), frame.t.to_numpy()
    for own in (frame.s.to_numpy() == label for label in sorted(set(frame.s))):
        fitted = x[own], t[own]
        e = scores(*fitted, v[own]) if fit == "likelihood" else balancing_scores(*fitted, h, v[own])
        yield own, t[own], e, shares(t[own], e, h, v[own])


def covariance(frame, eta, cluster=None):
    if cluster is not None:
        totals = np.array([eta[cluster == each].sum(axis=0) for each in set(cluster)])
        return len(totals) * np.cov(totals.T)
    return sum(
        len(rows) * np.cov(eta[rows].T) for rows in frame.groupby(["s", "t"]).indices.values()
    )


def weighted_quantile(values, weights, level):
    """Where exactly `level` of the weight lies below a gap, the gap's middle."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return values[order][np.searchsorted(cumulative, [level - 1e-12, level + 1e-12])].mean()

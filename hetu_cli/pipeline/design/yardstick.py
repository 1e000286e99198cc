"""What a Γ means: how far leaving out a measured covariate moves the odds of treatment."""

import math

import numpy as np

from hetu_cli.arrays import Floats, at_ranks, count_of
from hetu_cli.language.formula import LEARNED
from hetu_cli.pipeline.design.weigh import Weighting
from hetu_cli.stats.units import Units
from hetu_cli.weighting.fit import Fit, NoFit
from hetu_cli.weighting.likelihood import fit_likelihood

SHARE = 0.95  # of the rows move by no more than the figure given
_ROWS = 20_000
_TRIED = 8  # covariates, those with the largest Wald statistics


def yardstick(weighting: Weighting) -> dict[str, float]:
    """For the strongest covariates, the factor by which the odds change without all their terms.

    Learned terms would stand in for a covariate that is left out, so they are left out too.
    """
    formula, scores = weighting.sample.formula, weighting.scores
    if formula is None or scores is None or scores.design is None or scores.fit is None:
        return {}
    design, first = scores.design, scores.fit
    uses = {
        ":".join(f.name for f in term): {n for f in term for n in f.expression.names}
        for term in formula.terms
    }
    own = {
        name: [place for place, term in enumerate(design.terms) if name in uses[term]]
        for name in formula.names
        if name not in LEARNED.values()
    }
    plain = [place for place, term in enumerate(design.terms) if term not in LEARNED.values()]
    some = weighting.sample.units.some(_ROWS)
    units = weighting.sample.units.keep(some)
    found = {}
    try:
        whole = first
        if some is not None or len(plain) < len(design.columns):
            whole = fit_likelihood([design.columns[place] for place in plain], units, some)
        for name in sorted(own, key=lambda name: -_wald(first, own[name]))[:_TRIED]:
            others = [design.columns[place] for place in plain if place not in own[name]]
            found[name] = _factor(
                whole.log_odds, fit_likelihood(others, units, some).log_odds, units
            )
    except NoFit:
        return {}
    return found


def _wald(fit: Fit, columns: list[int]) -> float:
    change = fit.basis.to_design[[place + 1 for place in columns if place in fit.basis.kept]]
    if not len(change):
        return 0.0
    change = change / np.abs(change).max(axis=1, keepdims=True)
    beta = change @ fit.beta
    return float(beta @ np.linalg.lstsq(change @ fit.bread @ change.T, beta)[0])


def _factor(whole: Floats, without: Floats, units: Units) -> float:
    free = np.isfinite(whole) & np.isfinite(without)
    moves = np.abs(whole[free] - without[free])
    rank = math.ceil(SHARE * count_of(free, units.repeats) - 1e-9) - 1
    return math.exp(min(at_ranks(moves, [rank], units.keep(free).repeats)[0], 700))

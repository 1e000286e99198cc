"""The search for a quantile of Q - P, against the listed differences."""

import numpy as np
import pytest

from hetu_cli.stats import quantiles
from hetu_cli.stats.differences import Ladder, count_at_most, cumulated
from hetu_cli.stats.quantiles import Quantiles

LEVELS = 0.003, 0.2, 0.45, 0.5, 0.58, 0.97


def ladder(values, mass=None):
    mass = np.ones(len(values)) if mass is None else mass
    return Ladder(np.sort(values), mass / mass.sum(), cumulated(mass))


def drawn(shape, size):
    rng = np.random.default_rng(0)
    if shape == "grid":
        return [ladder(np.arange(n) / 10 + 50) for n in (size, size // 2)]
    if shape == "clumps":
        return [ladder(rng.random(size) + gap * (np.arange(size) % 2)) for gap in (0, 1e3)]
    values = rng.standard_t(1 if shape == "tails" else 30, (2, size)) + np.array([[0], [3]])
    mass = rng.gamma(1, size=(2, size))
    mass[:, size // 2] += size * (shape == "atom")
    return list(map(ladder, values, mass))


@pytest.mark.parametrize("guided", [True, False])
@pytest.mark.parametrize("shape", ["smooth", "tails", "atom", "grid", "clumps"])
def test_quantiles_are_those_of_the_listed_differences(shape, guided, monkeypatch):
    if not guided:
        monkeypatch.setattr(Quantiles, "_guesses", lambda *_: [])
        monkeypatch.setattr(Quantiles, "_close_guesses", lambda *_: [])
    p, q = drawn(shape, 300)
    values = (q.values[:, None] - p.values).ravel()
    order = np.argsort(values)
    below, found = np.outer(q.mass, p.mass).ravel()[order].cumsum(), Quantiles(p, q, 1e-11)
    for level in LEVELS:
        ends = values[order[np.searchsorted(below, [level - 1e-11, level + 1e-11])]]
        assert found.at(level, middle=False) == pytest.approx(ends[0], abs=1e-10)
        assert found.at(level) == pytest.approx(ends.mean(), abs=1e-10)


@pytest.mark.parametrize(
    ("shape", "guided", "most"),
    [
        ("smooth", True, 8),
        ("tails", True, 8),
        ("atom", True, 12),
        ("grid", True, 16),
        ("smooth", False, 20),
        ("tails", False, 20),
    ],
)
def test_a_search_takes_few_merges(shape, guided, most, monkeypatch):
    """For four quantiles of 400 million differences, where bisection would take 15 for each."""
    merges = []
    monkeypatch.setattr(
        quantiles, "count_at_most", lambda *a: merges.append(1) or count_at_most(*a)
    )
    if not guided:
        monkeypatch.setattr(Quantiles, "_close_guesses", lambda *_: [])
    found = Quantiles(*drawn(shape, 20_000), 1e-11)
    for level in LEVELS[1:-1]:
        found.at(level)
    assert len(merges) <= most


def test_values_of_no_mass_do_not_end_a_gap():
    p = ladder(np.append(np.linspace(0, 1, 99), 30), np.append(np.ones(99), 0))
    values = np.concatenate([np.linspace(0, 1, 50), [40], np.linspace(100, 101, 50)])
    q = ladder(values, 1.0 * (values != 40))
    assert Quantiles(p, q, 0).at(0.5) == 50


def test_a_quantile_within_rounding_of_zero_is_zero():
    p, q = ladder(np.array([0.3])), ladder(np.array([0.1 + 0.2]))
    assert Quantiles(p, q, 1e-12).at(0.5) == 0 < Quantiles(p, q, 0).at(0.5)


def test_a_median_among_one_huge_tie():
    """No bracket holds few enough differences, so the search ends when it cannot narrow."""
    p, q = ladder(np.full(200, 1.0)), ladder(np.append(np.full(200, 3.5), [0, 9]))
    assert Quantiles(p, q, 0).at(0.5) == pytest.approx(2.5, rel=1e-11)


@pytest.mark.parametrize("shape", ["smooth", "tails"])
def test_the_farthest_quantiles_are_the_farthest_differences(shape):
    p, q = (ladder(each.values - 40) for each in drawn(shape, 100))
    values, found = np.sort((q.values[:, None] - p.values).ravel()), Quantiles(p, q, 0)
    ends = [found.at(level) for level in (0.5e-4, 1.5e-4, 1 - 1.5e-4, 1 - 1e-13)]
    assert ends == pytest.approx(values[[0, 1, -2, -1]])

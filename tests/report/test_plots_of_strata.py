"""The page's plots of strata and pairs, drawn from summaries that are made up here."""

from dataclasses import replace

import numpy as np
import pytest

import hetu_cli
from hetu_cli.outcomes.survival import Curve
from hetu_cli.report import illustrations
from hetu_cli.report.plots.sensitivity import bounds_plots
from hetu_cli.report.plots.strata import love_plots, outcome_plots, overlap_plots, pairs_forest
from hetu_cli.report.plots.survival import survival_plots
from hetu_cli.report.plots.svg import BLUE, ORANGE
from hetu_cli.report.text.measures import measures_of
from hetu_cli.results.design import PERCENTILES, ScoreCounts
from hetu_cli.results.result import Censoring, Pair
from hetu_cli.results.sensitivity import Bound, Sensitivity
from hetu_cli.stats.inference import Estimate
from hetu_cli.weighting.balance import Balance, Comparison
from tests.report import svg
from tests.report.svg import at
from tests.studies import CONFIG, make_frame

TIME = Censoring("days", "died", 10)


@pytest.fixture(scope="module")
def report():
    """Of a binary outcome."""
    frame = make_frame(strata="ab").assign(y=lambda f: (f.y > 1.2).astype(int))
    return hetu_cli.analyze(CONFIG, frame)._report


@pytest.fixture(scope="module")
def stratum(report):
    return lambda **changes: replace(report.results[0].strata[0], **changes)


def covariate(name, before, after):
    return Balance(name, None, 0, 1.0, Comparison(smd=before), Comparison(smd=after))


def pair(first="a", second="b", sensitivity=None):
    u, shift, contrast = (Estimate(x, 0.05, x - 0.1, x + 0.2) for x in (0.7, 3.0, -0.25))
    return Pair(first, second, u, shift, contrast, contrast, None, sensitivity)


def bounded(gammas, tip, *labels):
    bounds = [Bound(g, 0.8 - g / 10, 0.6 + g / 10, 0.7 - g / 10, 0.8 + g / 10) for g in gammas]
    return pair(*labels, sensitivity=Sensitivity(bounds, 2.9, tip))


def curves(*lasts):
    return [Curve([0, 4, 10], [1, (1 + s) / 2, s], [0, 5, 10], [1200, 70, 3]) for s in lasts]


def only(plots):
    (figure,) = map(svg.read, plots)
    return figure, *svg.panels(figure)


def test_of_many_covariates_the_twelve_worst_after_are_shown_and_then_the_worst_before(stratum):
    sizes = {k: (k / 100, 0.5 + k / 100 if 5 <= k < 17 else 0.01) for k in range(40)}
    rows = [covariate(f"x{k}", *-((-1) ** k) * np.array(both)) for k, both in sizes.items()]
    figure, panel = only(love_plots([("a", stratum(balance=rows))]))
    shown = [*range(5, 17), *range(27, 40)]
    assert list(panel.heights) == [f"x{k}" for k in shown]
    assert panel.marks(BLUE)[0] == at([sizes[k][1] for k in shown])
    assert panel.ends[0] == at(0) and 0.66 < panel.ends[1] < 0.75
    assert figure.texts("title")[0].endswith("The largest difference after weighting is 0.66 in a.")


def test_a_difference_that_is_not_known_has_no_mark_and_rows_stay_level(stratum):
    constant, lost = covariate("constant", None, None), covariate("lost", -0.9, None)
    age = replace(covariate("age", 0.3, -0.05), variable_label="Age in years")
    named = {"a": [constant, age], "b": [constant], "c": [age, lost]}
    figure, a, c = only(love_plots([(k, stratum(balance=rows)) for k, rows in named.items()]))
    assert (list(a.heights), list(c.heights)) == (["Age in years"], ["Age in years", "lost"])
    assert a.heights["Age in years"] == c.heights["Age in years"]
    assert (c.marks(ORANGE)[0], c.marks(BLUE)[0]) == (at([0.3, 0.9]), at([0.05]))
    assert a.ends == at(c.ends) and a.ends[1] > 0.9
    assert figure.texts("title")[0].endswith("is 0.05 in a, 0.05 in c.")


@pytest.mark.parametrize("count", [25, 26])
def test_the_page_says_when_any_stratum_has_covariates_left_out(report, stratum, count):
    rows = [covariate(f"x{k}", 0.2, 0.1) for k in range(count)]
    result = replace(report.results[0], strata=[stratum(), stratum(balance=rows)])
    guide, _ = illustrations.balance(report, [result])
    more = " Each plot shows only the 25 worst, before or after." * (count > 25)
    assert guide.text.endswith(f"Left of the dotted line is good balance.{more}")


@pytest.mark.parametrize("count", [28, 29])
def test_the_page_says_when_pairs_are_left_out(report, count):
    result = replace(report.results[0], pairs=[pair("a", f"s{k}") for k in range(count)])
    guide, plot = illustrations.pairs(report, result, measures_of(report, "y"))
    more = (
        " Only the 28 clearest of 29 pairs are shown, so they overstate the differences: judge "
        "them by their adjusted p-values."
    )
    assert guide.text.endswith("The dotted line is equal effects." + more * (count > 28))
    assert plot.svg.count("a vs s") == 28


def test_contrasts_of_risks_are_drawn_in_points_and_a_missing_interval_has_no_bar(report):
    bare = replace(pair("a", "c"), u=Estimate(0.4, 0), contrast=Estimate(0.4, 0))
    figure, _, panel = only([pairs_forest([pair(), bare], "died", measures_of(report, "y"))])
    assert "Contrast in died, percentage points (right: higher effect in the second)" in panel.text
    assert panel.marks(BLUE)[0] / 100 == at([-0.25, 0.4])
    assert [x / 100 for x, _ in panel.lines(BLUE)] == [at([-0.35, -0.05])]
    assert "U runs from 0.400 to 0.700;" in figure.texts("title")[0]


@pytest.mark.parametrize("gammas", [[1, 2, 3], [2, 3]])
@pytest.mark.parametrize(("tip", "marked"), [(None, []), (1, []), (1.6, [1.6]), (3, [3]), (4, [])])
def test_bounds_start_once_at_one_and_mark_a_tipping_point_on_the_axis(gammas, tip, marked):
    figure, panel = only(bounds_plots([bounded(gammas, tip)]))
    (x, low), (_, high) = panel.lines("stroke-width: 1.4")
    assert x == at([1, 2, 3])
    assert panel.up([low, high]) == at([[0.7, 0.6, 0.5], [0.7, 0.8, 0.9]])
    x, y = panel.marks(ORANGE)
    assert (x, panel.up(y)) == (at(marked), at([0.5] * len(marked)))
    assert figure.texts("title")[0].endswith(f": {f'{tip:.2f}' if tip else 'none'} for a vs b.")


def test_the_bounds_of_a_single_pair_take_the_whole_width():
    assert only(bounds_plots([bounded([2], None)]))[1].width > 0.8 * 648


def scored(stratum, treated, control):
    counts = [ScoreCounts(*treated), ScoreCounts(*control)]
    return stratum(propensity=replace(stratum().propensity, histograms=counts))


def test_trimmed_rows_are_stacked_on_those_kept_as_shares_of_their_own_arm(stratum):
    own = scored(stratum, ([1, 2, 1, 0], [0, 0, 0, 0]), ([2, 1, 1, 0], [6, 0, 0, 0]))
    figure, panel = only(overlap_plots([("a", own)], ["drug", "placebo"]))
    zero, quarter = panel.heights["0%"], abs(panel.heights["0%"] - panel.heights["25%"])
    expected = {
        "Trimmed": [-0.8, -0.1, -0.1, 0],
        "drug (above)": [0.25, 0.5, 0.25, 0],
        "placebo (below)": [-0.2, -0.1, -0.1, 0],
    }
    for name, shares in expected.items():
        ((x, y),) = panel.lines(svg.legend(figure)[name])
        roots = (zero - y[1:-1:2]) / quarter
        assert (x[1:-1:2], roots * abs(roots) / 4) == (at([0, 0.25, 0.5, 0.75]), at(shares))
        assert y.max() < panel.bottom


@pytest.mark.parametrize(
    ("steps", "marked"), [((4, 5), {1, 5, 15}), ((3, 5), {5, 25}), ((5, 1), {5, 25, 75})]
)
def test_the_shares_that_are_marked_reach_the_more_crowded_arm(stratum, steps, marked):
    own = scored(stratum, *(([1] * k + [0] * (5 - k), [0] * 5) for k in steps))
    figure, panel = only(overlap_plots([("a", own)], "tc"))
    assert set(panel.heights) == {f"{share}%" for share in (0, *marked)}
    assert list(svg.legend(figure)) == ["t (above)", "c (below)"]


def test_outcomes_share_an_axis_that_leaves_out_the_outer_two_percent(stratum):
    even = 10 * PERCENTILES
    tailed = np.select([PERCENTILES < 0.0175, PERCENTILES > 0.9825], [-500, 500], even)
    arms = {"a": [tailed, even / 2 + 1], "b": [even / 2 + 1, tailed + 2]}
    strata = [stratum(label=label, percentiles=both) for label, both in arms.items()]
    figure, a, b = only(outcome_plots(strata, "y", "tc"))
    assert a.ends == at([0.2 - 0.58, 11.8 + 0.58]) == b.ends  # with a twentieth to spare
    ((x, y),) = a.lines(ORANGE)
    assert x[[0, 1, -2, -1]] == at([a.ends[0], 0.2, 9.8, a.ends[1]])
    assert a.up(y[[0, -1]]) == at([0.02, 0.985])
    assert figure.texts("title")[0].endswith("medians: 5.000 and 3.500 in a; 3.500 and 7.000 in b.")


def test_an_outcome_that_is_nearly_constant_keeps_its_rare_values_on_the_axis(stratum):
    arms = [[3.0] * 198 + [13.0], [-7.0] + [3.0] * 198]
    _, panel = only(outcome_plots([stratum(percentiles=arms)], "y", "tc"))
    assert panel.ends == at([-8, 14])


@pytest.mark.parametrize(
    ("lowest", "competing", "bottom"),
    [
        (0.69, [], 0),
        (0.72, [], 0.65),
        (0.96, [], 0.95),
        (1, [], 0.99),
        (0.9, ["2"], 0),
        (1, ["2"], 0),
    ],
)
def test_survival_starts_above_zero_only_if_every_curve_stays_high(
    stratum, lowest, competing, bottom
):
    strata = [stratum(label="a", survival=curves(1, 1)), stratum(survival=curves(1, lowest))]
    figure, _, panel = only(survival_plots(strata, replace(TIME, competing=competing), "tc"))
    assert panel.up(panel.bottom) == at(bottom)
    ((x, y),), left = panel.lines(BLUE), np.array([1, 1, *[(1 + lowest) / 2] * 2, lowest])
    assert (x, panel.up(y)) == (at([0, 4, 4, 10, 10]), at(1 - left if competing else left))
    assert 0 < y.min() <= y.max() <= panel.bottom
    assert panel.text.endswith("At risk t 1,200 70 3 c 1,200 70 3")
    assert f"100.0% and 100.0% in a; 100.0% and {lowest:.1%} in a." in figure.texts("title")[0]


@pytest.mark.parametrize(("count", "rows"), [(2, [2]), (3, [3]), (4, [2, 2]), (5, [3, 2])])
def test_panels_fill_their_rows_evenly(stratum, count, rows):
    own = replace(scored(stratum, ([1], [0]), ([1], [0])), percentiles=[PERCENTILES] * 2)
    for plots in (
        bounds_plots([bounded([2], None)] * count),
        overlap_plots([("a", own)] * count, "tc"),
        outcome_plots([own] * count, "y", "tc"),
    ):
        drawn = [svg.panels(svg.read(plot)) for plot in plots]
        assert list(map(len, drawn)) == rows
        assert sum(panel.width for panel in drawn[0]) > 0.7 * 648


def test_long_names_stay_inside_their_plots_apart_and_distinct(report, stratum):
    long = [f"Patients who were admitted with {k} and then followed up\x07 " * 3 for k in "AB"]
    crowded = Curve([0, 10], [1, 0.5], list(range(11)), [1_234_567] * 11)
    own = stratum(
        balance=[covariate(name, 0.3, 0.1) for name in long],
        percentiles=[PERCENTILES] * 2,
        survival=[crowded] * 2,
    )
    strata = [replace(own, label=long[0]), own]
    named = [(each.label, each) for each in strata]
    by_arm = [
        *overlap_plots(named, long),
        *outcome_plots(strata, long[0], long),
        *survival_plots(strata, replace(TIME, time=long[0]), long),
    ]
    pairs = [pair(*long), pair(*long[::-1])]
    by_row = [*love_plots(named), pairs_forest(pairs, long[0], measures_of(report, "y"))]
    for figure in map(svg.read, by_arm + by_row):
        assert svg.misplaced(figure) == []
        assert "\x07" not in figure.text
    assert [len(svg.legend(svg.read(plot)).keys() - {"Trimmed"}) for plot in by_arm] == [2, 2, 2]
    assert [len(svg.panels(svg.read(plot))[0].heights) for plot in by_row] == [2, 2]

"""What is shown of censored outcomes, imputed copies and survey designs."""

import numpy as np
import pandas as pd
import pytest

import hetu_cli
from hetu_cli.report.labels import for_people
from hetu_cli.report.plots.survival import survival_plots
from hetu_cli.report.tables.subgroups import subgroup_tables
from tests.report import reading, svg
from tests.report.reading import analysed, assert_says, assert_shows, assert_shows_p, said, survey
from tests.studies import CONFIG, make_frame

views = pytest.mark.parametrize("view", ["terminal", "page"])
ENDS = "estimate", "ci_low", "ci_high"
TIMES = CONFIG | {"outcome": {"time": "days", "event": "died", "horizon": 400}}
IMPUTED = {"covariates": ["x", "holed"], "missing": "impute", "imputation": {"count": 3}}


def followed(helped="b"):
    """Treatment lengthens survival in one of two strata."""
    frame, rng = make_frame(rows=250, strata="ab"), np.random.default_rng(3)
    death = rng.exponential(400 * np.exp(-0.3 * frame.x + 1.3 * frame.t * (frame.s == helped)))
    leaving = rng.uniform(100, 1200, len(frame))
    return frame.assign(days=np.ceil(np.minimum(death, leaving)), died=death <= leaving)


@pytest.fixture(scope="module")
def times():
    return reading.run("test", TIMES, followed(), page=True)


@pytest.fixture(scope="module")
def imputed():
    frame = survey().assign(holed=lambda f: f.z.where(f.index % 4 > 0))
    return reading.run("test", CONFIG | IMPUTED, frame, page=True)


@views
def test_the_tables_of_a_censored_outcome(times, view):
    means = times.table(view, "Restricted mean survival time (RMST) up to 400 in each stratum")
    risks = times.table(view, "Risk of died by 400 in each stratum")
    for mean, risk, stratum in zip(means.rows, risks.rows, times.result["strata"], strict=True):
        for header, arm in [("Treated", "treated"), ("Controls", "control")]:
            found = stratum["arms"][arm]
            assert_shows(mean[header], found["mean"], unit=0.1)
            counts = found["events"], stratum[f"n_{arm}"], 100 * found["risk"]
            assert_says(risk[header], "#/# (#%)", *counts, unit=0.1)
        for row, name, key, scale in [
            (mean, "Difference", "mean_difference", 1),
            (risk, "Difference", "risk_difference", 100),
            (risk, "Risk ratio", "risk_ratio", 1),
        ]:
            cells = f"{row[name]} {row[f'{name} 95% CI']}"
            assert_shows(cells, *(scale * stratum[key][end] for end in ENDS), unit=0.1)
    assert "a difference above 0 means longer survival with treatment" in means.note
    tests = {row["Test"]: row["p"] for row in times.table(view, "Tests of equal effects").rows}
    named = {"RMST differences": "mean_test", "risk differences": "risk_difference_test"}
    for name, key in named.items():
        assert_shows_p(tests[f"Equal weighted {name} (Wald)"], times.result[key]["p_value"])
    assert "independent of the time to the event, within stratum and arm" in times.prose(view)


@pytest.mark.parametrize(("higher", "lower"), ["ab", "ba"])
def test_the_headline_says_which_way_is_longer_survival(higher, lower):
    text, found = analysed(followed(higher), **TIMES)
    strata = sorted(found["strata"], key=lambda stratum: stratum["label"] != higher)
    assert "Evidence at the 5% level that the effect of t on time to died differs" in text
    assert_says(
        text,
        f'higher is longer survival) tends to be higher for "{higher}" than for "{lower}": the '
        "RMST differences are # and #, and the risk differences # and # percentage points.",
        *(stratum["mean_difference"]["estimate"] for stratum in strata),
        *(100 * stratum["risk_difference"]["estimate"] for stratum in strata),
        unit=0.1,
    )


def test_risks_at_the_horizon_that_point_the_other_way_are_explained():
    days = np.arange(1.0, 101)
    arms = {"a": (days + 290, 4.5 * days), "b": (np.where(days > 60, 500, days), 4.5 * days)}
    frame = reading.trial(arms).rename(columns={"y": "days"}).assign(died=1)
    text, _ = analysed(frame, **TIMES | reading.TRIAL)
    assert 'higher for "a" than for "b", judged by U: the RMST differences' in text
    assert "The risk differences point the other way (12.0 and -28.0 percentage points)" in text


def test_the_methods_and_the_manuscript_of_a_censored_outcome(times):
    methods = times.section("Methods").text
    for words in ("risk ratios and hazard ratios", "Kaplan, E. L.", "Cox, D. R."):
        assert words in methods
    assert "Censoring is independent" in times.section("Assumptions").text
    table = times.table("page", "Effect of t on time to died, by s")
    for row, stratum in zip(table.rows[2:], times.result["strata"], strict=True):
        values = (stratum["mean_difference"][end] for end in ENDS)
        assert_shows(row["RMST difference (95% CI)"], *values, unit=0.1)
        assert_shows(row["Weighted RMST: Treated"], stratum["arms"]["treated"]["mean"], unit=0.1)
    assert "mean of days without the event, up to 400" in table.note


def test_survival_curves_enclose_the_restricted_means_above_the_numbers_at_risk():
    frame = followed()
    report = hetu_cli.analyze(TIMES, frame)
    (result,), (rows,) = report.results, report._report.results
    (plot,) = survival_plots(rows.strata, rows.censoring, ["Treated", "Controls"])
    figure = reading.parse_html(plot.svg).all("svg")[0]
    colours = svg.legend(figure)
    for panel, stratum in zip(svg.panels(figure), result.strata, strict=True):
        bottom, top = panel.heights["0%"], panel.heights["100%"]
        for name, arm, t in [
            ("Treated", stratum.arms.treated, 1),
            ("Controls", stratum.arms.control, 0),
        ]:
            ((x, y),) = panel.lines(f"stroke: {colours[name]}")
            survival = (y - bottom) / (top - bottom)
            assert survival[-1] == svg.at(1 - arm.risk)
            assert np.diff(x) @ survival[:-1] == pytest.approx(arm.mean, abs=0.5)
            days = frame.days[(frame.s == stratum.label) & (frame.t == t)]
            counts = " ".join(str((days >= mark).sum()) for mark in range(0, 401, 100))
            assert f"{name} {counts}" in panel.text


@views
def test_imputation_is_told_with_its_counts(imputed, view):
    assert_says(
        imputed.prose(view),
        "Imputed 3 copies; 40 values filled in each (40 of holed); #% of the variance of U is due "
        "to the missing values; counts are of one copy",
        100 * imputed.result["imputation"]["variance_share"],
        unit=1,
    )
    assert imputed.result["df"] > 10_000
    assert "with over 10,000 degrees of freedom" in imputed.prose(view)
    for stratum in imputed.result["strata"]:
        table = imputed.table(view, f'Balance in "{stratum["label"]}"')
        for row, found in zip(table.rows, stratum["balance"], strict=True):
            assert_shows(row["SMD after"], found["after"]["smd"])
            assert_shows(row["Worst copy"], found["worst_smd"])
        assert "means over the imputed copies" in table.note


def test_the_methods_of_imputation(imputed):
    assert (
        "Missing values of holed were imputed 3 times (seed 0) by chained predictive mean matching "
        "within each stratum and arm, with the outcome among the predictors. Each copy was "
        "weighted on its own, and estimates were pooled by the rules of Rubin (1987)."
    ) in imputed.section("Methods").text
    assert "missing at random" in imputed.section("Assumptions").text


def test_complete_data_is_not_said_to_be_imputed():
    report = hetu_cli.analyze(CONFIG | {"missing": "impute"}, survey())
    assert "Imputed nothing, since no covariate was missing" in said(report)
    page = reading.words_of(report).text
    assert [words for words in ("Rubin", "at random", "imputed cop") if words in page] == []


def test_stacked_copies_are_said_to_be_imputed_beforehand_and_each_has_its_weights():
    frame = survey()
    stack = pd.concat([frame.assign(copy=k, x=frame.x + k * (frame.index < 9)) for k in (1, 2)])
    stack.index = [f"row {k}" for k in range(len(stack))]
    report = hetu_cli.fit(CONFIG | {"imputation": {"column": "copy"}}, stack)
    assert "Imputed 2 copies stacked by copy;" in said(report)
    page = reading.words_of(report).text
    assert "The data held 2 copies, imputed beforehand and numbered by copy." in page
    assert "predictive mean matching" not in page
    for number, weights in report.weights[report.weights.kept].groupby("imputation"):
        alone = hetu_cli.fit(CONFIG, stack[stack["copy"] == int(number)]).weights
        pd.testing.assert_series_equal(weights.weight, alone.weight)


def test_a_survey_design_is_named_in_the_settings_and_the_methods():
    frame = survey().assign(layer=lambda f: f.ward % 5, wing=lambda f: f.ward % 2)
    config = {"survey_stratum": "layer", "cluster": ["ward", "wing"], "sampling_weight": "v"}
    report = hetu_cli.analyze(CONFIG | config, frame)
    options = "Options clustered by ward and wing; survey strata layer; sampling weights v"
    assert options in said(report)
    page = reading.words_of(report).text
    assert "scores, clustering by ward and wing and the survey strata in layer." in page
    assert "with 40 degrees of freedom" in page


def test_a_table_of_counts_reads_as_its_rows_do_but_for_saying_so():
    rows = reading.risks(80, a=(0.5, 0.2), b=(0.3, 0.25))
    table = rows.value_counts().rename("n").reset_index()
    counted = hetu_cli.analyze(CONFIG | reading.TRIAL | {"frequency_weight": "n"}, table)
    options = "Options each row repeated by its count in n "
    assert options in said(counted)
    assert said(counted).replace(options, "") == analysed(rows, **reading.TRIAL)[0]
    page = reading.words_of(counted).text
    assert "Each row stood for as many identical observations as its count in n." in page
    assert "n counts separate observations" in page


@pytest.mark.parametrize("competing", [False, True])
@pytest.mark.parametrize("factor", [0.2, 5])
def test_every_phrase_about_a_time_points_the_way_that_its_numbers_do(competing, factor):
    frame = followed(helped=None).assign(
        died=lambda f: f.died * (1 + (f.index % 5 == 0) * competing)
    )
    frame["days"] *= np.where((frame.t == 1) & (frame.s == "b"), factor, 1)
    outcome = {"time": "days", "event": "died", "horizon": 150}
    outcome |= {"positive": 1, "competing": 2} if competing else {}
    lowers = "bring the event on" if competing else "shorten survival"
    raises = "saves time lost to the event" if competing else "lengthens survival"
    for scale, null, above in [
        ("mean_difference", 0, raises),
        ("hazard_ratio", 1, "raises risk of"),
    ]:
        report = hetu_cli.analyze(CONFIG | {"outcome": outcome, "scale": scale}, frame)
        effect = getattr(report.results[0].strata[1], scale).estimate
        assert (effect > null) == ((factor > 1) == (above == raises))
        assert (
            f"(above {null}: treatment {above}"
            in subgroup_tables(for_people(report._report))[0].axis.label
        )
    assert (f'to {lowers} more for "b"' in reading.said(report)) == (factor < 1)


def test_beside_competing_events_the_curves_rise_to_the_risks():
    frame = followed().assign(died=lambda f: f.died * (1 + (f.index % 4 == 0)))
    outcome = TIMES["outcome"] | {"positive": 1, "competing": 2}
    (result,) = hetu_cli.analyze(TIMES | {"outcome": outcome}, frame)._report.results
    (plot,) = survival_plots(result.strata, result.censoring, ["Treated", "Controls"])
    figure = reading.parse_html(plot.svg).all("svg")[0]
    panel, effects = svg.panels(figure)[0], result.strata[0].effects
    ((_, y),) = panel.lines(f"stroke: {svg.legend(figure)['Treated']}")
    ticks = [float(label.removesuffix("%")) / 100 for label in panel.heights]
    risks = np.polyval(np.polyfit(list(panel.heights.values()), ticks, 1), y)
    assert risks[[0, -1]] == svg.at([0, effects["treated_risk"].estimate])

"""The methods paragraph is true of the run, and cites just what it uses."""

import re

import numpy as np
import pytest

import hetu_cli
from tests.report import reading
from tests.report.reading import survey, with_pooled
from tests.studies import CONFIG, make_frame

COVARIATES = "The covariates were x and z."
LOGIT = "Propensity scores were estimated within each stratum by logistic regression"
EXCLUDED = "Rows that lacked a value needed for the analysis were excluded."
BALANCE = "Balance was assessed by standardised mean differences."
EXACT = "The U statistics were computed exactly."
WALD = "For comparison, the equality of weighted mean differences was tested by a Wald test"
GAIL = ", and that of regression effects as in Gail and Simon (1985)."
ADJUSTED = "adjusted U test of Dai, Shen and Stern (2021)"
SQUARES = (
    "the sum of the pairwise U statistics' squared departures from one half, whose reference "
    "distribution was evaluated by numerical inversion"
)
LARGEST = "departure of a pairwise U statistic from one half"


AVERAGE = "The overall effect was that of the strata, mixed in their shares of the population."


def compared(count):
    return f"Rows with t = 1 were compared with rows with t = 0 in each of {count} strata: by s."


def weighted(h, who):
    return (
        f"Rows were weighted with the balancing weights of Li, Morgan and Zaslavsky (2018) ({h}), "
        f"to represent {who}."
    )


def estimated(what="y were estimated as weighted", level=95, average=f" {AVERAGE}"):
    return (
        f"Effects on {what} mean differences and median differences, with {level}% confidence "
        f"intervals.{average}"
    )


def heterogeneity(level, test, statistic):
    return (
        f"Heterogeneity of the treatment effect was tested at the {level} level with the {test}, "
        f"using {statistic}."
    )


def paragraph(page):
    """Its references must be just the works that it cites."""
    section = next(s for s in page.all("section") if s.texts("h2") == ["Methods"])
    (text,) = section.texts("p")
    authors = "Dai|Li|Crump|Gail|Holm|Tan|Imai|Belloni|Rubin|Kaplan"
    cited = re.findall(rf"({authors})(?:, \w+)?(?: and \w+| et al\.)? \((\d{{4}})\)", text)
    listed = [re.match(r"(\w+),.*?\((\d{4})\)", each).groups() for each in section.texts("li")]
    assert sorted(listed) == sorted(cited)
    return text


def methods(frame, **settings):
    return paragraph(reading.words_of(hetu_cli.analyze(CONFIG | settings, frame)))


def just(*sentences):
    return " ".join([*sentences, f"Computations used hetu {hetu_cli.__version__}."])


@pytest.mark.parametrize("command", ["test", "fit"])
def test_a_trimmed_study(command):
    output = reading.clinic(command)
    lost = max(stratum["trimmed_share"] for stratum in with_pooled(output.result))
    design = [
        "The analysis was restricted to rows where z < 57.",
        "Rows with arm = drug were compared with rows with arm = placebo in each of 3 strata: "
        "by s.",
        "The covariates were x, z, sex and bmi.",
        EXCLUDED,
        f'{LOGIT} with the formulas x + z in "a", "c"; x + z + sex in "b"; x in "overall".',
        "Trimming removed controls scored below every treated row and treated rows above every "
        "control, and scores outside 0.2 to 0.8, and the model was refitted on the rest.",
        weighted(
            "entropy",
            "the entropy-weighted population, among only the rows with scores from 0.2 to 0.8, "
            f"as trimming took up to {lost:.0%} of a stratum",
        ),
        BALANCE,
    ]
    tests = [
        estimated(level=90, average=""),
        heterogeneity("10%", ADJUSTED, SQUARES),
        EXACT,
        "Variances allowed for the estimation of the propensity scores.",
        "Pairwise p-values had the Holm adjustment.",
        WALD + GAIL,
        "Sensitivity to unmeasured confounding was assessed by bounding each pairwise U under the "
        "marginal sensitivity model of Tan (2006), at Γ = 1.2 and 2.",
    ]
    assert "serious" not in {warning["severity"] for warning in output.report["warnings"]}
    assert paragraph(output.page) == just(*design, *tests * (command == "test"))


def test_a_survey():
    config = {"cluster": "ward", "sampling_weight": "v", "h": "att"}
    config |= {"covariates": ["x", "holed"], "missing": "indicator"}
    config["test"] = {"adjust_outcome": True, "statistic": "max_z", "p_adjust": "bh"}
    assert methods(survey("abc"), **config) == just(
        compared(3),
        "The covariates were x and holed.",
        "Missing covariates were filled in, with an indicator term for each.",
        f"{LOGIT} on the covariates.",
        weighted("att", "the treated"),
        "The sampling weights in v were used throughout.",
        BALANCE,
        estimated(),
        "Within each stratum, the part of y that a Huber regression attributed to the propensity "
        "terms was first subtracted.",
        heterogeneity("5%", ADJUSTED, f"the largest standardised {LARGEST}"),
        EXACT,
        "Variances allowed for the estimation of the propensity scores and clustering by ward.",
        "Pairwise p-values had the Benjamini-Hochberg adjustment.",
        f"{WALD}.",
        "The p-values may be wrong, because an arm is small and the arms overlap poorly.",
    )


def test_supplied_scores():
    config = {"propensity": {"score": "e"}, "h": "1 + e", "covariates": []}
    config["test"] = {"variance": "small_sample", "statistic": "max", "p_adjust": "none"}
    assert methods(survey("abc"), **config) == just(
        compared(3),
        "Propensity scores were estimated beforehand (e), and were treated as known.",
        weighted("h(e) = 1 + e", "the population that h defines"),
        estimated(),
        heterogeneity("5%", ADJUSTED, f"the largest {LARGEST}"),
        EXACT,
        "Variances allowed for each row's leverage (a small-sample correction).",
        "Pairwise p-values were not adjusted.",
        f"{WALD}.",
    )


def test_a_large_trial_with_two_outcomes():
    frame = make_frame(rows=6_000, strata="ab")
    frame["w"] = frame.y + np.random.default_rng(0).normal(size=len(frame))
    config = CONFIG | reading.TRIAL | {"outcome": ["y", "w"]}
    report = hetu_cli.analyze(config, frame.assign(y=frame.y.round(1)))
    assert [result.exact for result in report.results] == [True, False]
    page = reading.words_of(report)
    assert paragraph(page) == just(
        compared(2),
        "No adjustment was made for confounding.",
        estimated("y and w were estimated as"),
        heterogeneity("5%", "U test of Dai and Stern (2020)", SQUARES),
        "The U statistics were computed after merging neighbouring outcome values into bins for w.",
        "The 2 global p-values are given both as they are and adjusted by the method of "
        "Holm (1979).",
        WALD.replace("weighted ", "") + GAIL,
    )
    notes = [table.note for name, table in reading.page_tables(page) if name == "Pairs of strata"]
    assert ["values were merged" in note for note in notes] == [False, True]


def test_several_subgroup_variables_and_a_binary_outcome():
    output = reading.subgroups()
    cuts = output.report["results"][1]["quantile_cuts"]
    assert paragraph(output.page) == just(
        "Rows with t = 1 were compared with rows with t = 0 within the strata of each of sex, site "
        "and age in turn. Strata were defined as follows. age: by quantiles of z "
        f"(Q1 up to {cuts[0]:g}, Q2 up to {cuts[1]:g}).",
        "The analysis of died = Yes by site could not be carried out.",
        COVARIATES,
        f"{LOGIT} on the covariates.",
        weighted("overlap", "those who could get either treatment"),
        BALANCE,
        "Effects on died = Yes were estimated as weighted risk differences, risk ratios and odds "
        "ratios, with 95% confidence intervals.",
        AVERAGE,
        heterogeneity("5%", ADJUSTED, SQUARES),
        EXACT,
        "Variances allowed for the estimation of the propensity scores.",
        "Pairwise p-values had the Holm adjustment.",
        "The 2 global p-values are given both as they are and adjusted by the method of "
        "Holm (1979).",
        "A trend across the ordered strata of age was tested with the sum of the pairwise U "
        "statistics.",
        "For comparison, the equality of weighted risk differences, risk ratios and odds ratios "
        f"was tested by Wald tests{GAIL}",
    )


CLAUSES = {
    "double selection of Belloni": {"preset": "robust"},
    'The terms in "b" were chosen from': {"propensity": {"by_stratum": {"b": "auto"}}},
    "weighted means of every term equal": {"propensity": {"fit": "balance"}},
    "Trimming, on scores fitted by maximum likelihood, removed": {
        "propensity": {"fit": "balance"},
        "trimming": {"threshold": 0.1},
    },
    "optimal threshold of Crump et al. (2009)": {"trimming": {"threshold": "optimal"}},
    "formula . + I(x^2), where a dot stands for the covariates.": {"propensity": ". + I(x^2)"},
    "formula I(x * 0.5).": {"propensity": "I(x * 0.5)"},
    "constant or redundant in a stratum": {"covariates": ["x", "s"]},
    "degrees of freedom": {"cluster": "ward", "test": {"variance": "small_sample"}},
    "adjustment was skipped for y.": {"derive": {"y": "y > 1"}, "test": {"adjust_outcome": True}},
    "The variance was raised for arms": {"derive": {"y": "y > 4"}},
}


@pytest.mark.parametrize("clause", CLAUSES)
def test_a_clause_is_there_when_it_applies(clause):
    assert clause in methods(survey(), **CLAUSES[clause])


def test_no_clause_is_there_when_it_does_not():
    text = methods(survey())
    assert [clause for clause in CLAUSES if clause in text] == []


def test_a_simulation():
    assert paragraph(reading.planning().page) == just(
        "Each of 2 settings was simulated 12 times (seed 5) to assess the U test of Dai, Shen and "
        "Stern (2021) and the other tests configured. Replications that could not be analysed "
        "were counted and not redrawn; rejection rates are among the rest.",
    )

"""`formula: auto`, the look for a missing term, and `preset: robust`."""

from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import hetu_cli
from hetu_cli.stats.units import Units
from hetu_cli.weighting.candidates import standardise
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.score_tests import ScoreTests, _product_variances, of_outcome, of_treatment
from tests.studies import (
    assert_close,
    codes,
    invoke,
    invoke_json,
    make_frame,
    refusal,
    report,
    result,
    tests_of,
    warnings_of,
)

NAMES = ["a", "b", "c", "g"]
AUTO = {"covariates": NAMES, "propensity": "auto"}


def confounded(rows=600, on_treatment="a * b", on_outcome="a * b", seed=0, noise=0):
    rng, size = np.random.default_rng(seed), 2 * rows
    names = ["a", "b", "c", *(f"n{k}" for k in range(noise))]
    frame = pd.DataFrame(rng.normal(size=(size, len(names))), columns=names)
    frame = frame.assign(s=np.arange(size) % 2, g=rng.choice(list("pqr"), size))
    frame["t"] = 1 * (rng.logistic(size=size) < 0.4 * frame.a + 0.9 * frame.eval(on_treatment))
    return frame.assign(y=frame.t + frame.b + frame.eval(on_outcome) + rng.normal(size=size))


def formulas(found):
    return [stratum["propensity"]["formula"] for stratum in found["strata"]]


@pytest.mark.parametrize("term", [(0, 0), (0, 1), (1, 3), (3,)])
def test_score_tests_are_statsmodels(term):
    rows = confounded(150).sort_values("t", ascending=False)
    units, numbers = Units(int(rows.t.sum()), len(rows)), [rows[name].to_numpy() for name in "abc"]
    levels = [(rows.g == level).to_numpy(float) for level in "qr"]
    covariates = standardise([*([column] for column in numbers), levels], len(rows))
    base, extra = sm.add_constant(np.array(numbers).T), np.array(covariates.columns([term])).T
    fit = fit_likelihood(numbers, units)
    theirs = sm.GLM(rows.t, base, sm.families.Binomial()).fit(tol=1e-12).score_test(extra)[1]
    ours = ScoreTests(of_treatment(fit, units), covariates, [term, (2, 2)]).log_p()[0]
    assert ours == pytest.approx(np.log(theirs).item(), rel=1e-6)

    small, large = (
        sm.OLS(rows.y, np.column_stack([base, rows.t, *more])).fit() for more in ([], [extra])
    )
    model = of_outcome(rows.y.to_numpy(), False, fit.basis.q, units)
    expected = stats.chi2.logsf((small.ssr - large.ssr) / small.scale, extra.shape[1])
    assert ScoreTests(model, covariates, [term]).log_p()[0] == pytest.approx(expected, rel=1e-6)


def test_a_terms_columns_are_the_products_of_its_covariates_columns():
    rng, terms = np.random.default_rng(0), [(3,), (0, 3), (1,), (0, 0), (0, 1), (2, 3), (2,)]
    given = [
        rng.normal(size=(2, 9)),
        [np.ones(9)],
        rng.normal(size=(1, 9)),
        rng.normal(size=(3, 9)),
    ]
    own = [stats.zscore(block, axis=1) if j != 1 else [] for j, block in enumerate(given)]
    expected = [np.prod(each, axis=0) for t in terms for each in product(*(own[j] for j in t))]
    np.testing.assert_allclose(standardise(given, 9).columns(terms), expected)


@pytest.mark.parametrize("joint", [False, True])
def test_weighted_score_tests_are_those_of_each_candidates_residuals(joint):
    rng, size = np.random.default_rng(0), 2500
    x, units = rng.normal(size=(20, size)), Units(900, size, rng.uniform(0.5, 2, size))
    covariates, terms = standardise(x[:, None], size), [(j, 19) for j in range(20)]
    model = of_treatment(fit_likelihood(list(x), units), units)
    base, expected = sm.add_constant(x.T), []
    for column in covariates.columns(terms):
        rest = sm.WLS(column, base, model.curvature).fit().resid
        variance = rest**2 @ (model.curvature * units.sampling)
        expected.append(stats.chi2.logsf((rest @ model.score) ** 2 / variance, 1))
    assert ScoreTests(model, covariates, terms, joint).log_p() == pytest.approx(expected, rel=1e-9)


def test_a_term_that_the_model_has_twice_changes_no_score_test():
    rng, units = np.random.default_rng(0), Units(80, 200)
    x = rng.normal(size=(3, 200))
    covariates, terms = standardise(x[:, None], 200), [(0, 1), (2, 2)]
    model = of_treatment(fit_likelihood(list(x), units), units)
    twice = replace(model, q=model.q[[0, 1, 1, 2, 3]])
    found, expected = (ScoreTests(each, covariates, terms).log_p() for each in (twice, model))
    assert found == pytest.approx(expected, rel=1e-9)


def test_the_shortlist_takes_its_own_factors_out_of_each_product():
    rng = np.random.default_rng(0)
    x, weights = rng.gamma(2, size=(4, 700)).cumsum(axis=0), rng.random(700)
    x = standardise([*x[:, None], [1.0 * (x[0] > 3)]], 700).x
    used = np.array([0, 1, 3, 4, 5])
    found, x = _product_variances(x, used, weights), x[used]
    for j, k in product(range(1, 5), range(5)):
        if not j == k == 4:  # a binary covariate has no square
            base = x[sorted({0, j, k}) if k else [0]].T
            assert found[j, k] == pytest.approx(sm.WLS(x[j] * x[k], base, weights).fit().ssr)


def naive_selection(rows):
    """Forward twice among squares and products, with a fit by statsmodels at every step."""
    x = rows[list("abc")].apply(stats.zscore)
    pairs = list(combinations_with_replacement("abc", 2))

    def of_logit(base, z):
        return sm.GLM(rows.t, base, sm.families.Binomial()).fit().score_test(z[:, None])[0].item()

    def of_huber(base, z):
        base = np.column_stack([base, rows.t])
        fit = sm.RLM(rows.y, base).fit()
        psi, rest = (
            fit.resid.clip(-1.345 * fit.scale, 1.345 * fit.scale),
            sm.OLS(z, base).fit().resid,
        )
        return (psi @ rest) ** 2 / (psi @ psi / fit.df_resid * (rest @ rest))

    union = set()
    for statistic in (of_logit, of_huber):
        chosen = []
        while True:
            base = np.column_stack([np.ones(len(x)), x, *(x[p] * x[q] for p, q in chosen)])
            found = {
                (p, q): statistic(base, (x[p] * x[q]).to_numpy())
                for p, q in pairs
                if (p, q) not in chosen
            }
            if stats.chi2.sf(max(found.values()), 1) >= 0.1 / len(pairs):
                break
            chosen.append(max(found, key=found.get))
        union |= set(chosen)
    return " + ".join([*"abc", *(f"I({p}^2)" if p == q else f"{p}:{q}" for p, q in sorted(union))])


@pytest.mark.parametrize("seed", range(3))
def test_auto_is_double_selection(seed):
    frame = confounded(200, "0.5 * a * b + 0.2 * c * c", "0.2 * a * c + 0.12 * b * b", seed)
    found = result(frame, covariates=list("abc"), propensity="auto")
    assert formulas(found) == [naive_selection(rows) for _, rows in frame.groupby("s")]


@pytest.mark.parametrize(
    ("on_treatment", "on_outcome", "term"),
    [("a * b", "0", "a:b"), ("0", "c * c", "I(c^2)"), ("0", "a * (g == 'r')", "a:g")],
)
@pytest.mark.parametrize("rows", [600, 22_000])
def test_auto_finds_a_term_of_either_model(on_treatment, on_outcome, term, rows):
    frame = confounded(rows, on_treatment, on_outcome).round(2)
    assert all(term in formula.split(" + ") for formula in formulas(result(frame, **AUTO)))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"missing": "indicator"},
        {"sampling_weight": "v", "cluster": "k", "trimming": {"overlap": "both"}},
    ],
)
def test_the_chosen_formula_can_be_pasted_for_the_same_result(settings):
    frame = confounded(150, noise=12).rename(columns={"b": "b in-patient"})
    frame = frame.assign(v=1 + frame.index % 3 / 2, k=frame.index % 50)
    frame["a"], frame["n0"] = (
        frame.a.mask(frame.index % 17 == 0),
        frame.n0.mask(frame.index % 11 == 0),
    )
    settings |= {
        "covariates": [n for n in frame if n not in "tysvk"],
        "test": {"adjust_outcome": True},
    }
    found = result(frame, propensity="auto", **settings)
    assert all("`b in-patient`" in formula for formula in formulas(found))
    pasted = result(frame, propensity={"by_stratum": dict(enumerate(formulas(found)))}, **settings)
    for stratum in pasted["strata"]:
        assert not stratum["propensity"]["selected"]
        stratum["propensity"]["selected"] = True
    assert_close(found, pasted, 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_of_terms_that_are_the_same_the_first_is_named(seed):
    frame = confounded(400, seed=seed).assign(feet=lambda f: f.b / 0.3048)
    names = ["a", "b", "feet"]
    for formula in formulas(result(frame, covariates=names, propensity="auto")):
        assert "a:b" in formula and "a:feet" not in formula
    warnings = warnings_of(report(frame, covariates=names), "model_misfit")
    assert ["a:b, a:feet" in each["message"] for each in warnings] == [True] * 2


def test_more_covariates_than_rows():
    frame = confounded(120, "1.5 * n7", "2 * n90", noise=150)
    found = result(
        frame, covariates=[name for name in frame if name not in "tys"], propensity="auto"
    )
    for terms in (formula.split(" + ") for formula in formulas(found)):
        assert {"b", "n7", "n90"} <= set(terms)
        assert len(terms) < 8


def test_a_product_is_found_among_thousands():
    frame = confounded(1400, "0", "0.5 * n3 * n44", noise=50).round({"y": 1})
    found = result(
        frame, covariates=[name for name in frame if name not in "tys"], propensity="auto"
    )
    assert all("n3:n44" in formula and formula.count(":") < 4 for formula in formulas(found))


def test_each_outcome_has_its_own_terms_and_weights(study):
    frame = confounded(400, "0", "c * c")
    frame.assign(w=frame.y - frame.c**2 + frame.a * frame.c).to_csv(study.with_name("data.csv"))
    flags = ["--set=outcome=[y, w]", "--set=covariates=[a, b, c]", "--set=propensity=auto"]
    first, second = invoke_json("fit", study, *flags, "--weights", study.with_name("w.csv"))[
        "results"
    ]
    assert "I(c^2)" in formulas(first)[0] and "a:c" in formulas(second)[0]
    assert formulas(second) == formulas(
        invoke_json("test", study, *flags, "--set=outcome=w")["results"][0]
    )
    assert set(pd.read_csv(study.with_name("w.csv")).outcome) == {"y", "w"}


@pytest.mark.parametrize("missing", ["drop", "indicator", "impute"])
@pytest.mark.parametrize("formula", ["auto", "."])
def test_outcomes_that_share_work_have_the_results_that_each_has_alone(missing, formula):
    frame = confounded(500, "a * b + 0.5 * c * c", "a * b", noise=22)
    frame["w"] = frame.y - frame.a * frame.b + frame.c**2
    frame["holed"], frame["b"] = frame.w.mask(frame.c.abs() > 1), frame.b.mask(frame.index % 9 == 0)
    frame = frame.round({"y": 1, "holed": 1, "w": 1})
    outcomes, names = ["y", "holed", "w"], [n for n in frame if n not in ("holed", *"tysw")]
    settings = {"covariates": names, "propensity": formula, "missing": missing}
    settings |= {"imputation": {"count": 2}} if missing == "impute" else {}
    together = report(frame, outcome=outcomes, **settings)
    for outcome, found in zip(outcomes, together["results"], strict=True):
        alone = report(frame, outcome=outcome, **settings)
        assert_close(found["strata"], alone["results"][0]["strata"], 1e-12)
        shared = [w for w in warnings_of(together, "model_misfit") if w["outcome"] == outcome]
        assert len(shared) == len(warnings_of(alone, "model_misfit"))


@pytest.mark.parametrize("listed", [["x", "auto"], ["x"], []])
def test_a_column_called_auto_keeps_its_meaning(frame, listed):
    found = result(frame.assign(auto=frame.z), covariates=listed, propensity="auto")
    assert_close(tests_of(found), tests_of(result(frame, propensity="z")))


def test_auto_needs_covariates(frame):
    refusal(frame, 2, "auto", "covariates", covariates=[], propensity="auto")


@pytest.mark.parametrize(
    ("both", "formula", "term"),
    [
        ("a * b", ".", "a:b"),
        ("c * c - 1", ".", "I(c^2)"),
        ("2 * a * (g == 'r')", ".", "a:g"),
        ("a * b", "ns(a, 3) + log(d)", "a:log(d)"),
    ],
)
@pytest.mark.parametrize("rows", [600, 21_000])
def test_a_missing_term_is_named_and_adding_it_ends_the_warning(both, formula, term, rows):
    frame = confounded(rows, both, both).assign(d=lambda f: np.exp(f.b), y=lambda f: f.y.round(1))
    warnings = warnings_of(report(frame, covariates=NAMES, propensity=formula), "model_misfit")
    assert [(w["severity"], w["message"].split()[3].rstrip(",")) for w in warnings] == [
        ("serious", term)
    ] * 2
    assert "preset: learned" in warnings[0]["advice"]
    for mended in (f"{formula} + {term}", "auto"):
        assert "model_misfit" not in codes(report(frame, covariates=NAMES, propensity=mended))


@pytest.mark.parametrize(
    ("on_treatment", "on_outcome"), [("a * b", "0"), ("0", "a * b"), ("0", "0")]
)
def test_a_term_of_one_model_alone_is_no_misfit(on_treatment, on_outcome):
    assert "model_misfit" not in codes(
        report(confounded(600, on_treatment, on_outcome), covariates=NAMES)
    )


def test_chance_between_clusters_is_no_misfit():
    def warned(seed, **settings):
        frame = confounded(40, "0", "a * b", seed).assign(k=lambda f: f.index)
        return "model_misfit" in codes(
            report(frame.loc[frame.index.repeat(15)], covariates=list("abc"), **settings)
        )

    assert sum(warned(seed) for seed in range(12)) >= 6
    assert sum(warned(seed, cluster="k") for seed in range(12)) <= 2


def test_a_few_heavy_clusters_are_no_misfit():
    """Three clusters of a stratum, in the treated arm, are all that tie a:b to the treatment."""
    frame = confounded(100, "0", "a * b").assign(k=lambda f: f.index)
    far = frame.assign(ab=frame.a * frame.b).query("s == 0 and t == 1").nlargest(3, "ab").index
    frame = frame.loc[frame.index.repeat(np.where(frame.index.isin(far), 40, 4))]
    for settings, warned in [({}, True), ({"cluster": "k"}, False)]:
        found = report(frame, covariates=list("abc"), **settings)
        assert ("model_misfit" in codes(found)) == warned


def test_the_preset_is_its_four_keys_and_a_given_key_wins():
    frame, test = confounded(200), {"adjust_outcome": True, "variance": "small_sample"}
    document = report(frame, covariates=NAMES, preset="robust")
    assert_close(document["results"][0], result(frame, h="overlap", test=test, **AUTO))
    assert_close(
        hetu_cli.analyze(document["provenance"]["config"], frame).to_dict()["results"],
        document["results"],
    )
    given = {"covariates": NAMES, "h": "ate", "propensity": "."}
    found = result(frame, preset="robust", test={"adjust_outcome": False}, **given)
    assert_close(found, result(frame, test={"variance": "small_sample"}, **given))


@pytest.mark.parametrize("setting", ["propensity=none", "propensity.score=e", "outcome=high"])
def test_what_only_the_preset_brought_is_left_out_with_a_note_that_strict_lets_pass(study, setting):
    frame = make_frame(900).assign(e=0.5, t=lambda f: f.index % 2, high=lambda f: 1 * (f.y > 1))
    frame.assign(x=frame.index // 60, z=frame.index // 2 % 7, s=frame.index // 2 % 3).to_csv(
        study.with_name("data.csv")
    )
    flags = "--strict", "--set=preset=robust", f"--set={setting}"
    (note,) = invoke_json("test", study, *flags)["warnings"]
    assert (note["severity"], note["from_preset"]) == ("note", True)
    invoke(
        "test", study, *flags, "--set=test.adjust_outcome=true", code=5 if "high" in setting else 2
    )

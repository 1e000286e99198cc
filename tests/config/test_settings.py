"""What each key means once it is read: defaults, bounds, presets, and the columns that it names."""

import pytest

from hetu_cli.config.combinations import why_no_regression
from hetu_cli.config.data import Data
from hetu_cli.config.loader import load, load_analysis, validate
from hetu_cli.config.presets import with_preset
from hetu_cli.config.schema import Label, Output, Settings
from hetu_cli.config.simulation import Simulation
from hetu_cli.errors import ConfigError
from tests.studies import study_of

POPULATION = {"size": 9, "propensity": 0.5, "outcome": "treat"}
WORLD = {"strata": {"a": POPULATION, "b": POPULATION}, "tests": {"u": {}}, "clusters": {"count": 2}}


def simulated(*sets):
    return validate(Simulation, load(WORLD, sets).tree)


def test_the_defaults_are_the_documented_ones():
    test = {"statistic": "sum_squares", "alpha": 0.05, "p_adjust": "holm", "variance": "asymptotic"}
    test |= {"adjust_outcome": False, "seed": 0, "exact": False, "covariance": True}
    given = {"preset": "paper", "h": "ate", "missing": "drop", "thin_strata": "error", "test": test}
    given |= {"trimming": {"overlap": "none", "threshold": 0}, "sensitivity": False}
    assert study_of().config == study_of(propensity={"fit": "likelihood"}, **given).config
    flags = "replications=1000 seed=0 warnings=true tests.u.method=u_test strata.a.error=0"
    assert simulated() == simulated(*flags.split(), "clusters.nested=false")


@pytest.mark.parametrize(
    ("read", "key", "within", "beyond"),
    [
        (study_of, "test.alpha", [1e-12, 0.999], [0, 1, "nan"]),
        (study_of, "test.seed", [0], [-1, 1.5]),
        (study_of, "trimming.threshold", [0, 0.499, "Optimal"], [-0.01, 0.5]),
        (study_of, "missing=impute imputation.count", [2, 999], [1, 1000]),
        (study_of, "sensitivity", [1, [2] * 100], [0.99, "inf", [2] * 101]),
        (study_of, "stratum.quantiles", [2, 100], [1, 101]),
        (study_of, "stratum.order", [["a", "b"]], [["a"]]),
        (study_of, "stratum={} stratum.each", ["s", ["s"] * 100], [[], ["s"] * 101]),
        (study_of, "outcome.time=y outcome.event=d outcome.horizon", [0.01], [0]),
        (study_of, "data.header_row", [1, 10_000], [0, 10_001]),
        (
            study_of,
            "data.date_format",
            ["DMY", "mdy", "ymd", "%d.%m.%y"],
            ["%d/%m", "%Y%Y", "excel"],
        ),
        (study_of, "data.delimiter", ["|"], ["ab", '"', "§", "\\", "\n"]),
        (study_of, "data.encoding", ["shift_jis"], ["hex", "utf-9"]),
        (simulated, "replications", [1, 10**6], [0, 10**6 + 1]),
        (simulated, "seed", [0], [-1]),
        (simulated, "tests.u.horizon", [0.01], [0]),
        (simulated, "clusters.survey_strata", [1], [0]),
        (simulated, "grid", ["{n: 1}", "[{n: [1, 2]}, {n: {few: 3}}]"], ["[]", "{n: []}"]),
        (simulated, "strata", [], [{"a": POPULATION}]),
    ],
)
def test_bounds(read, key, within, beyond):
    *others, key = key.split()
    for value in within:
        read(*others, f"{key}={value}")
    for value in beyond:
        with pytest.raises(ConfigError, match=f"^{key}|101 strata; the limit is 100"):
            read(*others, f"{key}={value}")


def test_the_ways_to_give_gammas():
    grid = [1, 1.1, 1.25, 1.5, 2, 3]
    given = [True, "Yes", False, "no", 1, [3, 1.5, 3]]
    found = [Settings(sensitivity=each).sensitivity for each in given]
    assert found == [grid, grid, [], [], [1], [1.5, 3]]


def test_the_data_section():
    words = ["Tab", "\\t", "space", "comma", "semicolon", "pipe"]
    assert "".join(Data(delimiter=word).delimiter for word in words) == "\t\t ,;|"
    data = Data(na_values={"Age ": [" -9", True], "pay": 0}, date_format={"born": "Excel"})
    assert [data.missing_in(name) for name in ("AGE", "x", None)] == [["-9", "true"], [], []]
    assert [data.date_format_of(name) for name in ("Born", "age")] == ["excel", None]


def test_words_for_levels_match_numbers_but_not_codes():
    label = Label(levels={"1.0": "one", "2": "two", "Ab": "both"})
    found = [label.words(each) for each in ("1", "2.0", "aB", "01")]
    assert found == ["one", "two", "both", "01"]


def test_a_keys_docstring_describes_it_in_the_schema():
    described = Settings.model_json_schema()["properties"]
    assert described["sampling_weight"]["description"] == "A column of survey weights."
    assert "given.\nlearned: the same" in described["preset"]["description"]
    assert "description" not in Output.model_json_schema()["properties"]["html"]


@pytest.mark.parametrize(
    ("settings", "brought", "left_out"),
    [
        ({}, "formula h adjust_outcome", {}),
        ({"h": "Overlap"}, "formula adjust_outcome", {}),
        ({"h": "ate"}, "formula fit adjust_outcome", {}),
        ({"h": "ate", "preset": "robust"}, "formula adjust_outcome", {}),
        ({"h": "ate", "propensity": {"fit": "likelihood"}}, "formula adjust_outcome", {}),
        ({"covariates": [], "test": {"adjust_outcome": False}}, "h", {}),
        ({"propensity": {"score": "e"}}, "h", {"scores are supplied": "formula adjust_outcome"}),
        ({"propensity": "None"}, "", {"propensity is none": "adjust_outcome h"}),
    ],
)
def test_what_a_preset_brings_and_leaves_out(settings, brought, left_out):
    _, preset = with_preset(Settings(**{"preset": "learned", "covariates": "x"} | settings))
    assert preset.brought == {"variance", *brought.split()}
    assert preset.left_out == {key: why for why, keys in left_out.items() for key in keys.split()}


def test_a_preset_does_not_adjust_a_test_that_cannot_be():
    assert not with_preset(Settings(preset="robust"), can_adjust=False)[0].test.adjust_outcome


@pytest.mark.parametrize(
    ("settings", "more", "expected"),
    [
        ({"propensity": "Auto"}, [], ["Auto"]),
        ({"propensity": "auto"}, ["auto"], ["Formula"]),
        ({"propensity": "auto", "derive": {"auto": "x"}}, [], ["Formula"]),
        ({"propensity": "auto", "covariates": ["x", "Auto"]}, ["Auto"], ["Formula"]),
        ({"preset": "robust", "covariates": ["x", "auto"]}, ["auto"], ["Auto"]),
        (
            {"propensity": {"formula": "learned", "overall": "auto"}},
            ["auto"],
            ["Learned", "Formula"],
        ),
        (
            {"propensity": {"formula": "learned", "overall": "auto"}},
            ["auto", "learned"],
            ["Formula"] * 2,
        ),
    ],
)
def test_a_column_called_auto_or_learned_keeps_its_meaning(settings, more, expected):
    formulas = study_of(**settings).given([*"ytsxz", *more]).models.formulas
    assert [type(formula).__name__ for formula in formulas] == expected


def test_each_column_is_traced_to_the_first_line_that_needs_it(tmp_path):
    lines = [
        ("outcome: {time: y, event: d}", "outcome", "yd"),
        ("treatment: t", "treatment", "t"),
        ("stratum: {each: [s,", "stratum", "s"),
        ("  {groups: {low: g < 1, high: g >= 1}}]}", "stratum.each.groups.low", "g"),
        ("covariates: [x, s]", "covariates", "x"),
        ("cluster: [b, c]", "cluster", "bc"),
        ("survey_stratum: k", "survey_stratum", "k"),
        ("sampling_weight: w", "sampling_weight", "w"),
        ("frequency_weight: f", "frequency_weight", "f"),
        ("imputation: {column: i}", "imputation.column", "i"),
        ("propensity: {score: e,", "propensity.score", "e"),
        ("  overall: x + o - m}", "propensity.overall", "om"),
        ("filter: [x > 0,", "", ""),
        ("  v > u]", "filter", "u"),
        ("derive: {v: r + 1}", "derive.v", "r"),
    ]
    (tmp_path / "c.yaml").write_text("\n".join(line for line, _, _ in lines))
    flags = ["propensity="]
    default = load_analysis(tmp_path / "c.yaml", flags, has_frame=True).models.formula
    assert default.where == "covariates (line 5)"
    assert load_analysis(tmp_path / "c.yaml", has_frame=True).file_columns == {
        name: f"{key} (line {line})"
        for line, (_, key, names) in enumerate(lines, 1)
        for name in names
    }


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"outcome": {"column": "w", "positive": "01"}, "derive": {"w": "y", "v": "x"}}, "swy"),
        ({"outcome": {"column": "y", "order": ["a", "b"]}, "cluster": ["b", "c"]}, "sybc"),
        ({"outcome": {"time": "y", "event": "d", "positive": "1"}, "survey_stratum": "k"}, "sdk"),
        ({"stratum": {"column": "z", "quantiles": 2}, "derive": {"t": "x > 0"}}, ""),
        ({"propensity": "x + C(g) + factor(z > 1)", "filter": "k in ['01', 2]"}, "sgk"),
    ],
)
def test_columns_whose_spelling_matters(settings, expected):
    assert study_of(**settings).label_columns == {"t", *expected}


def test_outcomes_of_one_column_are_named_by_what_differs():
    time = {"time": "z", "event": "d"}
    given = ["x", "y", {"column": "y", "positive": 2}, time, time | {"positive": 1, "horizon": 1.5}]
    names = [outcome.name for outcome in study_of(outcome=given, covariates="k").outcomes]
    assert names == ["x", "y", "y = 2", "z to d", "z to d = 1, up to 1.5"]


def test_subgroup_variables_are_named_after_their_columns_and_told_apart():
    each = ["z", {"column": "z", "quantiles": 3}, ["s", "k"], {"groups": {"a": "z > x + z"}}, "z"]
    each += [{"column": "z", "name": "age"}]
    names = [own.name for own in study_of(stratum={"each": each}).subgroups]
    assert names == ["z", "z (2)", "s/k", "z/x", "z (3)", "age"]


def test_formulas_of_strata_that_are_set_aside_go_with_them():
    models = study_of(propensity={"by_stratum": {"a": "x", "B": "z"}}).models.among(["b", "c"])
    assert [formula.text for formula in models.formulas_for(["c", "b"])] == [".", "z"]


@pytest.mark.parametrize(
    "h", ["max(e, 0.3)", "max(1 - e, 0.3)", "1e6 * e^8", "ifelse(TRUE, e, 1)", "e - 0.0499"]
)
def test_a_target_may_have_corners_and_need_be_positive_only_where_rows_are_kept(h):
    assert study_of(h=h, trimming={"threshold": 0.05}).models.h == h


def test_the_recorded_config_has_the_formula_and_the_number_of_copies():
    for given, count in [({}, 20), ({"count": 3}, 3)]:
        recorded = study_of(missing="impute", imputation=given).config.filled_in()
        assert (recorded["imputation"]["count"], recorded["propensity"]["formula"]) == (count, ".")
    for given in ({"score": "e"}, {"score": "e", "formula": "."}):
        recorded = study_of(propensity=given).config.filled_in()
        assert recorded["propensity"]["formula"] == given.get("formula")
    recorded = study_of(covariates=[], propensity={"by_stratum": {"a": "x"}}).config.filled_in()
    assert recorded["propensity"]["formula"] is None


def test_imputing_is_possible_only_where_it_is_not_done_or_refused():
    given = [{}, {"missing": "impute"}, {"imputation": {"column": "i"}}, {"frequency_weight": "f"}]
    assert [Settings(**each).can_impute for each in given] == [True, False, False, False]


def test_why_there_is_no_regression_test():
    def why(**settings):
        study = study_of(**settings)
        return why_no_regression(study.config, study.outcomes[0])

    assert why(frequency_weight="f") is None
    assert why(survey_stratum="k").endswith("do not hold in a stratified sample")
    assert why(cluster="c").endswith("do not hold with clusters or sampling weights")
    assert why(sampling_weight="w") == why(cluster="c")
    assert why(propensity={"score": "e"}).endswith("supplied scores have none")

"""Whatever goes in, what comes out is a result or a HetuError. `make fuzz` runs these at length."""

import json
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import hetu_cli
from hetu_cli import HetuError
from hetu_cli.config.data import Data
from hetu_cli.config.loader import load_analysis
from hetu_cli.language.dates import days_of
from hetu_cli.language.expression import parse_expression
from hetu_cli.language.formula import parse_formula
from hetu_cli.readers.arrow import from_texts
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request
from hetu_cli.readers.text.dates import read_dates
from hetu_cli.simulation.plan import load_plan
from tests.studies import CONFIG, ROOT, make_frame

FRAME = make_frame(rows=20, strata="ab").assign(g=list("pqrs") * 10, m=[1.5, None, 0, -2, 3] * 8)
FRAME["w"] = pd.date_range("2019-12-20", periods=40).strftime("%d/%m/%Y")
CSV = FRAME.to_csv(index=False).encode()
YAML = (ROOT / "configs/nsw_cps.yaml").read_bytes()
SIMULATION = (ROOT / "configs/simulation/clusters.yaml").read_bytes()


def soup(words, glue=""):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=14).map(glue.join)


def mutations(original, pieces):
    """The original, with a few spans replaced."""
    piece = st.sampled_from(pieces) | st.binary(max_size=3)
    edit = st.tuples(st.integers(0, len(original)), st.integers(0, 12), piece)

    def apply(edits):
        content = original
        for start, length, new in edits:
            content = content[:start] + new + content[start + length :]
        return content

    return st.lists(edit, min_size=1, max_size=4).map(apply)


ATOMS = st.sampled_from(
    "x z g m s w 0 1 2 0.5 1e308 1e-320 'p' '' '2020-01' '2020-01-05' NA true".split()
)
OPERATORS = st.sampled_from("+ - * / ^ < == != and or".split())
UNARY = st.sampled_from("- ! log exp sqrt scale round is_missing abs year month".split())
EXPRESSIONS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({} {} {})".format, inner, OPERATORS, inner)
        | st.builds("{}({})".format, UNARY, inner)
        | st.builds("ifelse({}, {}, {})".format, inner, inner, inner)
        | st.builds("({} in [{}, {}])".format, inner, inner, inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "round"]), inner, inner)
    ),
    max_leaves=6,
)
WRAPPERS = "I({}) factor({}) poly({},2) poly({},3,raw=1) bs({},4) ns({},2) ns({},knots=[0,30])"
FORMULAS = st.recursive(
    st.sampled_from("x z g m w . 1".split())
    | st.builds(str.format, st.sampled_from(WRAPPERS.split()), EXPRESSIONS),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-:*"), inner)
        | st.builds("({})^2".format, inner)
    ),
    max_leaves=4,
)
SYNTAX = soup(
    "x z 1 2.5 ( ) [ ] , + - * / ^ : ~ . ` ' \" = == in not I( log( poly( bs( c( knots df".split(),
    " ",
)
KEYS = st.sampled_from(
    "data path delimiter encoding na_values date_format sheet object "
    "derive filter outcome treatment column treated stratum "
    "groups quantiles covariates propensity formula by_stratum overall score h trimming threshold "
    "missing cluster sampling_weight test alpha seed output json".split()
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | ATOMS | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS | ATOMS, inner, max_size=3),
    max_leaves=5,
)
YAML_PIECES = [b"", *b": - [ ] { } &a *a << ! ? | > # ' \" --- , null".split(), b"\n", b"\t", b"  "]
CSV_PIECES = [
    b"",
    *b', ; " NA . 1,234 1e999 % $ ( \\ \xe9 \x00 \xef\xbb\xbf'.split(),
    b"\n",
    b"\r",
    b"\t",
    b" ",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("arbitrary") / "file"


def analyse(frame=FRAME, **settings):
    """A result must also account for its rows, have real numbers, and print."""
    with suppress(HetuError):
        report = hetu_cli.analyze(CONFIG | settings, frame)
        for found in json.loads(json.dumps(report.to_dict(), allow_nan=False))["results"]:
            assert 2 * found["rows"]["read"] == sum(found["rows"].values())
            assert all(0 <= pair["u"] <= 1 and pair["se"] >= 0 for pair in found["pairwise"])
            for test in (found["global"], found["mean_test"], *found["pairwise"]):
                assert test["reason"] if test["p_value"] is None else 0 < test["p_value"] <= 1
        assert repr(report)


@given(SYNTAX | st.text())
def test_the_parsers(text):
    with suppress(HetuError):
        assert parse_expression(text, "here").steps
    with suppress(HetuError):
        assert parse_formula(text, "here", ["x"]).text


@given(
    EXPRESSIONS,
    st.sampled_from(["filter", "outcome", "stratum", "covariates", "sampling_weight", "cluster"]),
)
def test_expressions_in_every_role(text, role):
    analyse(derive={"d": text}, **{role: "d"})


@given(FORMULAS, st.sampled_from(["drop", "indicator"]), st.sampled_from(["none", "both"]))
def test_formulas(text, missing, overlap):
    analyse(propensity=text, missing=missing, trimming={"overlap": overlap})


@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_configs_from_python_and_from_yaml(path, settings):
    analyse(**settings)
    path.write_text(yaml.safe_dump(CONFIG | settings))
    with suppress(HetuError):
        assert load_analysis(path).config.outcome


@given(
    mutations(YAML, YAML_PIECES) | st.binary(max_size=40),
    st.lists(soup(["h", "test", ".", "=", "[", "x"]), max_size=1),
)
def test_config_files(path, content, settings):
    path.write_bytes(content)
    with suppress(HetuError):
        assert load_analysis(path, settings).config.outcome


@given(mutations(SIMULATION, YAML_PIECES))
def test_simulation_configs(path, content):
    path.write_bytes(content)
    with suppress(HetuError):
        assert load_plan(path).worlds


@given(
    mutations(CSV, CSV_PIECES)
    | st.binary(max_size=60)
    | st.lists(st.sampled_from([*CSV_PIECES, b"y", b"t"])).map(b"".join),
    st.sampled_from(
        [{}, {}, {"delimiter": " "}, {"decimal": ","}, {"header_row": 2}, {"encoding": "utf-16"}]
    ),
)
def test_text_files(path, content, options):
    path.write_bytes(content)
    analyse(None, data={"path": path} | options, covariates=["x", "g"])
    with suppress(HetuError):
        assert read_table(path, Data(**options), Request({}, others=True)).size >= 0


DATE_PIECES = (
    "0 1 02 12 13 31 69 2020 0000 9999 - / . , : T Z pm Jan déc st 年 +01:00 24:00".split()
)
DATE_FORMATS = st.sampled_from([None, "dmy", "ymd", "excel", "%Y%m%d", "%d/%m/%y %H:%M", "%Y-%j"])
DATE_LIKE = st.builds(
    "{0}{3}{1}{3}{2}{4}".format,
    *[st.sampled_from("0 1 02 12 13 29 31 2020 0000 9999 feb".split())] * 3,
    st.sampled_from("-/. "),
    st.sampled_from(["", " 1:00", "T24:00:01", " 13:00 pm", " 00:00:00.5"]),
)


@given(st.lists(soup([*DATE_PIECES, " "]) | DATE_LIKE, max_size=5), DATE_FORMATS)
def test_arbitrary_text_as_dates(texts, spelling):
    found = read_dates(from_texts(texts), spelling)
    if found is not None:
        days = found.days[~np.isnan(found.days)]
        assert len(found.days) == len(texts)
        assert len(days) == (0 if found.doubt else found.is_date.sum())
        assert ((days > -720_000) & (days < 2_940_000)).all()


@given(
    st.lists(st.datetimes(datetime(1930, 1, 1), datetime(2029, 12, 31)), min_size=1, max_size=5),
    st.sampled_from(
        "%Y-%m-%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%m-%d-%Y|%d%b%Y|%d-%b-%y|%B %d, %Y|%m/%d/%y".split("|")
    ),
    st.sampled_from(["", " %H:%M", " %I:%M:%S %p"]),
)
def test_dates_are_read_as_written_or_not_at_all(moments, day, time):
    texts = [moment.strftime(day + time) for moment in moments]
    whole = (day + time).replace("%y", "%Y")
    meant = np.array([days_of(datetime.strptime(each.strftime(whole), whole)) for each in moments])
    found = read_dates(from_texts(texts), None)
    assert found.doubt or np.abs(found.days - meant).max() < 1e-9
    assert np.abs(read_dates(from_texts(texts), day + time).days - meant).max() < 1e-9


NUMBERS = st.sampled_from([0.0, 1.0, 0.1, -3.0, 1e12]) | st.floats(-1e140, 1e140)


@given(
    st.lists(st.tuples(NUMBERS, NUMBERS, st.integers(0, 3)), min_size=8, max_size=28),
    st.sampled_from(
        [
            {"propensity": "none"},
            {},
            {"h": "att"},
            {"cluster": "z"},
            {"trimming": {"threshold": "optimal"}},
        ]
    ),
    st.sampled_from(
        [{}, {"variance": "small_sample", "statistic": "max"}, {"adjust_outcome": True}]
    ),
)
def test_small_and_strange_samples(rows, settings, test):
    frame = pd.DataFrame(rows, columns=["y", "x", "z"])
    analyse(
        frame.assign(t=frame.index % 2, s=frame.index // 2 % 2),
        covariates="x",
        test=test,
        **settings,
    )

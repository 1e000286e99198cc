"""A config's text and flags, before any key has a meaning."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import yaml

from hetu_cli.config.loader import load
from hetu_cli.config.schema import Output
from hetu_cli.config.yaml_text import parse_yaml
from hetu_cli.errors import ConfigError


@pytest.fixture
def path(tmp_path):
    return tmp_path / "c.yaml"


@pytest.mark.parametrize(
    "text",
    [
        "a: &a {k: p, m: q}\nb: &b {k: r, n: s}\nc: {m: own, <<: [*a, *b]}\nd: {<<: *b}",
        "a: ~\nb: null\nc: Null\nd: NULL\ne:\nf: 'null'\ng: ''\nh: !!str k",
        "a: ['max(x, z)', log(x)]\nb: left (of it",
        "a: b\n---\n",
    ],
)
def test_merges_nulls_and_quotes_are_yamls(text):
    assert parse_yaml(text).values == next(yaml.safe_load_all(text))


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("# none", "the config is empty.", "to start from."),
        ("y,t\n1,0", "the config is not a list of key: value lines.", "to start from."),
        ("a: b\nc: *d", "line 2 of the config uses the undefined alias *d.", 'holds ": ".'),
        ("a: b\n[c]: d", "line 2 of the config has a key that is not text.", 'holds ": ".'),
        ("a:\n  [min(x, z)]", "line 2 of", 'value "min(x".\nPut the whole expression in quotes.'),
        ("a:\n  b: c: d", "the config is not valid YAML at line 2: ", 'holds ": ".'),
        ("a: b\nc: [d\n", "the config is not valid YAML at line 2: ", 'holds ": ".'),
        ("a:\n  b: c\n \td: e", "the config is not valid YAML at line 3: ", "a tab there."),
        ('a: "C:\\data"', "the config is not valid YAML at line 1: ", "with backslashes."),
    ],
)
def test_text_that_is_no_config(path, text, start, end):
    path.write_text(text)
    with pytest.raises(ConfigError) as caught:
        load(path)
    assert str(caught.value).startswith(start) and str(caught.value).endswith(end)


def test_the_line_that_is_not_yaml_is_shown():
    with pytest.raises(ConfigError, match=r"\.\n  b: c: d\nCheck the indentation"):
        parse_yaml("a:\n    b: c: d\ne: f")


def test_a_config_that_is_absent_is_named(path):
    with pytest.raises(ConfigError) as caught:
        load(path)
    assert caught.value.cause.startswith(f"cannot read the config {path}: ")
    assert caught.value.cause.count(path.name) == 1


def test_pasted_spaces_indent_and_a_flag_changes_one_use_of_an_anchor(path):
    path.write_text("a: &a\n\u00a0\u00a0k: p\nb: *a\n", encoding="utf-8")
    assert load(path, ["b.k=q"]).tree.values == {"a": {"k": "p"}, "b": {"k": "q"}}


@pytest.mark.parametrize(("left", "right"), [("[", ", x]"), ("{k: ", ", m: x}")])
def test_twenty_levels_are_the_limit_through_aliases_too(left, right):
    def nested(depth):
        return f"a: &a {left * 10}x{right * 10}\nb: {left * (depth - 11)}*a{right * (depth - 11)}"

    parse_yaml(nested(20))
    with pytest.raises(ConfigError, match="over 20 deep"):
        parse_yaml(nested(21))


@pytest.mark.parametrize("wrap", [lambda inner: (inner,), lambda inner: {"k": inner}])
def test_twenty_levels_are_the_limit_from_python(wrap):
    deepest = reduce(lambda inner, _: wrap(inner), range(19), "x")
    load({"a": deepest})
    with pytest.raises(ConfigError, match="over 20 deep"):
        load({"a": wrap(deepest)})


def test_twenty_levels_are_the_limit_in_a_flag():
    load({}, ["a." * 19 + "a=1"])
    with pytest.raises(ConfigError, match="over 20 deep"):
        load({}, ["a." * 20 + "a=1"])


@pytest.mark.parametrize("item", ["- ", "k{}: "])
def test_a_megabyte_is_the_limit_with_aliases_expanded(item):
    values = ["&a " + "x" * 10_000, *["*a"] * 104]
    lines = [item.format(place) + value for place, value in enumerate(values)]
    parse_yaml("\n".join(lines[:-1]))
    with pytest.raises(ConfigError, match="limit of 1 MB"):
        parse_yaml("\n".join(lines))


@pytest.mark.parametrize(
    ("given", "flag", "expected"),
    [
        ({}, "a =null", {"a": None}),
        ({}, "a= [b, c]", {"a": ["b", "c"]}),
        ({}, "a={b: c}", {"a": {"b": "c"}}),
        ({}, 'a="null"', {"a": "null"}),
        ({}, "a='", {"a": "'"}),
        ({}, "a=x #x", {"a": "x #x"}),
        ({}, "derive.groups.2=x", {"derive": {"groups.2": "x"}}),
        ({}, "stratum.groups.1.5=x", {"stratum": {"groups": {"1.5": "x"}}}),
        ({}, "data.na_values.wt.82=9", {"data": {"na_values": {"wt.82": "9"}}}),
        ({}, "data.date_format.a.b=dmy", {"data": {"date_format": {"a.b": "dmy"}}}),
        ({"stratum": "z"}, "stratum.quantiles=3", {"stratum": {"column": "z", "quantiles": "3"}}),
        ({"stratum": ["z", "s"]}, "stratum.name=n", {"stratum": {"name": "n"}}),
        ({"propensity": "x"}, "propensity.fit=b", {"propensity": {"formula": "x", "fit": "b"}}),
        ({"propensity": "x"}, "propensity.score=e", {"propensity": {"score": "e"}}),
        ({"outcome": "y"}, "outcome.time=z", {"outcome": {"time": "z"}}),
    ],
)
def test_what_a_flag_sets(given, flag, expected):
    assert load(given, [flag]).tree.values == expected


@pytest.mark.parametrize(
    ("flag", "start"),
    [("a..b=1", '--set "a..b=1" is not KEY=VALUE.'), ("a=[b", "--set a: the config is not valid")],
)
def test_a_flag_that_cannot_be_read_is_named(flag, start):
    with pytest.raises(ConfigError) as caught:
        load({}, [flag])
    assert str(caught.value).startswith(start)


def test_a_flag_takes_the_place_of_the_lines_that_it_replaces(path):
    path.write_text("a:\n  k: p\nb:\n  k: q\n")
    where = load(path, ["a={k: r}"]).tree.where
    assert (where("a", "k"), where("b", "k"), where("c")) == ("a.k (--set)", "b.k (line 4)", "c")


def test_numpy_scalars_tuples_and_paths_become_plain_values():
    values = load({"a": (np.int64(3), Path("d.csv")), 1: "b"}).tree.values
    assert values == {"a": [3, "d.csv"], "1": "b"} and type(values["a"][0]) is int


def test_outputs_may_be_the_screen_or_under_home(path):
    path.write_text("output: {}")
    found = load(path).outputs(Output(json="-", html="~/r.html", tables="t"))
    assert found == {"json": Path("-"), "html": Path.home() / "r.html", "tables": path.parent / "t"}
    with pytest.raises(ConfigError, match=r"output.html \(line 1\) holds a null character"):
        load(path).outputs(Output(html="a\0"))

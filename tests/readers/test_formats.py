"""One study gives one result in every format, and a file that is cut short gives none."""

import subprocess
import sys

import pytest

from tests.readers.saving import CSV, FIXTURES, SETTINGS, STUDY, TITLES, WRITERS, zipped
from tests.readers.tables import assert_holds, read, unreadable
from tests.studies import ROOT, assert_close, report, result


@pytest.fixture(scope="module")
def expected():
    return result(STUDY, **SETTINGS)


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_result(every_format, expected, kind):
    document = report(every_format[kind], **SETTINGS)
    found = document["results"][0]
    assert found["rows"]["filtered"] == 3
    for key in ("rows", "global", "pairwise", "mean_test"):
        assert_close(found[key], expected[key], 1e-12)
    table = read(every_format[kind], *STUDY)
    assert not table.notices
    has_titles = table.detected.format in ("stata", "spss", "sas", "r")
    assert table.titles == (TITLES if has_titles else {})


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind != "csv"])
def test_a_file_that_is_cut_short_is_refused(every_format, saved, kind):
    whole = every_format[kind].read_bytes()
    size = len(whole)
    for length in (40, size // 4, size // 2 + 1, size * 9 // 10 + 1, size - 9, size - 1):
        unreadable(saved(whole[:length]))


@pytest.mark.parametrize("kind", ["gz", "parquet", "118.dta", "zsav", "sas7bdat"])
def test_the_limit_on_values_counts_the_columns_that_are_read(every_format, monkeypatch, kind):
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_VALUES", 200)
    monkeypatch.setattr("hetu_cli.readers.limits.VALUES_IN_A_BYTE", 0)
    assert read(every_format[kind], "y", "t").size == 90
    unreadable(every_format[kind], "the limit is 200", names="ytx")


def test_an_old_stata_format_from_r():
    assert_holds(read(FIXTURES / "format110.dta"), STUDY)


@pytest.mark.parametrize("kind", ["xlsx", "rds", "sav"])
def test_any_format_may_be_zipped(every_format, saved, kind):
    content = zipped({f"study/d.{kind}": every_format[kind].read_bytes(), "README": "words"})
    assert_holds(read(saved(content), *"ytsxz"), STUDY)


@pytest.mark.parametrize("kind", ["sav", "xlsx", "rds", "csv", "txt"])
def test_a_codebook_in_the_archive_is_not_the_data(every_format, saved, kind):
    survey = {f"survey.{kind}": every_format[kind.replace("txt", "csv")].read_bytes()}
    about = "variable,meaning\ny,mood\nt,arm\n"
    assert_holds(read(saved(zipped(survey | {"doc/Codebook.csv": about}))), STUDY)
    if kind != "csv":
        path = saved(zipped(survey | {"notes.csv": about}))
        unreadable(path, '"notes.csv" was read', f"survey.{kind}", code=2)


def test_csv_and_parquet_need_no_other_library(tmp_path, every_format):
    (tmp_path / "odd.csv").write_bytes(b"Title\n" + CSV.replace(b"\n", b"\n\n", 5))
    script = """
import sys
from hetu_cli.cohort.reading import read_study
from hetu_cli.config.loader import load_analysis
for path in sys.argv[1:]:
    roles = {"outcome": "y", "treatment": "t", "stratum": "s", "covariates": ["x", "day"]}
    assert read_study(load_analysis({"data": path, **roles})).size == 90
print(*{"pandas", "pyreadstat", "python_calamine", "scipy.interpolate"} & set(sys.modules))
"""
    paths = [every_format["csv"], every_format["parquet"], tmp_path / "odd.csv"]
    run = subprocess.run([sys.executable, "-c", script, *paths], cwd=ROOT, capture_output=True)
    assert (run.returncode, run.stdout.strip()) == (0, b""), run.stderr

"""The pieces of a message, and what the command says beside its report."""

import errno
import json

import pytest

from hetu_cli.errors import counted, joined, listed, quoted, suggestion
from tests.report.reading import PLANNING
from tests.studies import invoke

ROLES = ["--outcome=y", "--treatment=t", "--stratum=s"]


def test_counts_quotes_and_lists():
    assert [counted(n, "row") for n in (0, 1, 2500)] == ["0 rows", "1 row", "2,500 rows"]
    assert [quoted(text, 3) for text in ("abc", "abcd")] == ['"abc"', '"abc..."']
    assert [listed(text, 2) for text in ("ab", "abcde")] == ['"a", "b"', '"a", "b" and 3 more']
    assert [joined(list(text), "or") for text in ("a", "ab", "abc")] == ["a", "a or b", "a, b or c"]


def test_a_suggestion_is_the_nearest_names_or_else_the_first_sixteen():
    assert suggestion("AGES", ["sex", "Age"], "columns") == 'Did you mean "Age"?'
    assert suggestion("?", "abcdefghijklmnopq", "keys").startswith('The keys are "a", "b"')
    assert suggestion("?", "abcdefghijklmnopq", "keys").endswith('"p" and 1 more.')


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ZeroDivisionError("why"), "hetu has a bug (ZeroDivisionError: why).\nPlease report it"),
        (MemoryError(), "out of memory.\nLower --workers"),
        (OSError(errno.ENOSPC, "Full"), "[Errno 28] Full.\nCheck the free space"),
    ],
)
def test_what_no_one_foresaw_is_a_message_and_exit_1(study, monkeypatch, error, words):
    def fail(*_):
        raise error

    monkeypatch.delenv("HETU_DEBUG")
    monkeypatch.setattr("hetu_cli.pipeline.analysis.run_test", fail)
    assert invoke("test", study, code=1).stderr.startswith(f"Error: {words}")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (ROLES[1:], "a config also needs --outcome.\nhetu init any.csv lists"),
        ([ROLES[0]], "a config also needs --treatment and --stratum."),
        (["--robust", "--preset=learned"], "--robust contradicts --preset learned."),
    ],
)
def test_init_names_the_flag_at_fault(flags, words):
    assert words in invoke("init", "any.csv", *flags, code=2).stderr


def test_init_takes_either_arms_label(study):
    text = invoke("init", study.with_name("data.csv"), *ROLES, "--control=1").stdout
    assert 'treatment: {column: t, control: "1"}' in text


def test_quiet_silences_a_fit(study):
    assert invoke("fit", study, "--quiet").stdout == ""


def test_a_simulation_writes_its_configs_files_and_obeys_quiet_and_strict(tmp_path):
    path = tmp_path / "plan.yaml"
    plan = PLANNING | {"replications": 1, "output": {"json": "found.json"}}
    path.write_text(
        json.dumps(
            plan
            | {
                "tests": {
                    "never": {
                        "propensity": {"score": "true_score"},
                        "trimming": {"threshold": 0.4999},
                    }
                }
            }
        )
    )
    run = invoke("simulate", path, "--workers=1", "--quiet", "--strict", code=5)
    assert (run.stdout, "and --strict is set" in run.stderr) == ("", True)
    assert json.loads((tmp_path / "found.json").read_text())["replications"] == 1


def test_the_example_says_what_to_run(tmp_path):
    assert invoke("example", tmp_path).stdout.splitlines()[1:] == [
        f"  hetu test {tmp_path}/configs/nsw.yaml",
        f"  hetu simulate {tmp_path}/configs/simulation/planning.yaml",
    ]

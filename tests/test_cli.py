"""The command as a process: streams, exit codes, signals and limits."""

import json
import os
import pty
import resource
import signal
import subprocess
import sys

import pytest

import hetu_cli
from tests.studies import CONFIG, HETU, ROOT, invoke, invoke_json, make_frame, spawn

COMMANDS = ["test", "fit", "simulate", "init", "example", "schema"]


def loaded_by(*arguments):
    run = spawn(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert (run.returncode, "typer" in loaded) == (0, True)
    return loaded


@pytest.mark.parametrize("arguments", [["--version"], ["test", "--help"]])
def test_help_loads_no_numerical_library(arguments):
    assert not loaded_by(*arguments) & {"numpy", "pandas", "statsmodels"}


def test_a_plain_run_loads_no_slow_library():
    loaded = loaded_by("test", str(ROOT / "configs/nsw_cps.yaml"))
    assert not loaded & {"pandas", "scipy", "statsmodels", "matplotlib"}


def test_a_page_needs_no_matplotlib(study):
    assert "matplotlib" not in loaded_by("test", study, "--html", study.with_name("r.html"))


def test_every_help_has_an_example():
    assert invoke("--version").stdout == f"hetu {hetu_cli.__version__}\n"
    for command in [[], *([name] for name in COMMANDS)]:
        shown = invoke(*command, "--help").stdout
        assert "Example: hetu " in shown
        assert "<bool>" not in shown


@pytest.mark.parametrize(
    ("typed", "offered"), [("hetu si", "simulate"), ("hetu test c --ht", "--html")]
)
def test_shell_completion(typed, offered):
    request = {
        "_HETU_COMPLETE": "complete_bash",
        "COMP_WORDS": typed,
        "COMP_CWORD": str(typed.count(" ")),
    }
    assert spawn(env=os.environ | request).stdout.split() == [offered]


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["--set", "outcome=nothing"], 2),
        (["--no-such-flag"], 2),
        (["--data", "absent.csv"], 3),
        (["--set", "trimming.threshold=0.499"], 4),
    ],
)
def test_bad_input_leaves_the_report_alone(study, flags, code):
    report = study.with_name("report.json")
    report.write_text("old")
    run = invoke("test", study, "--json", report, *flags, code=code)
    assert (run.stdout, report.read_text()) == ("", "old")
    assert "Error" in run.stderr
    assert "Traceback" not in run.stderr


def test_strict_fails_on_warnings_but_writes_the_report(study):
    report = study.with_name("report.json")
    run = invoke("test", study, "--strict", "--quiet", "--json", report, code=5)
    assert json.loads(report.read_text())["warnings"]
    assert (run.stdout, "Warning [" in run.stderr) == ("", True)
    make_frame(rows=300).to_csv(study.with_name("data.csv"))
    assert invoke("test", study, "--strict", "--quiet", "--set", "h=overlap").output == ""


def test_init_can_write_the_robust_preset(study):
    data, roles = study.with_name("data.csv"), ["--outcome=y", "--treatment=t", "--stratum=s"]
    for flags, ran in [([], ("paper", "ate", False)), (["--robust"], ("robust", "overlap", True))]:
        study.write_text(invoke("init", data, *roles, *flags).stdout)
        method = hetu_cli.fit(study).method
        assert (method.preset, method.h, method.selects_terms) == ran
    assert "also needs --outcome" in invoke("init", data, "--robust", code=2).stderr


def test_reruns_give_the_same_bytes_whatever_the_workers_and_locale(study):
    make_frame(rows=6000, strata="ab").assign(
        s=lambda f: f.s + "é", y=lambda f: f.y + f.x / 77
    ).to_csv(study.with_name("data.csv"))
    outputs = []
    for workers, locale in [
        (1, {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}),
        (2, {}),
    ]:
        out = study.with_name(f"out{workers}")
        flags = ["--json", out / "a/r.json", "--html", out / "r.html", "--tables", out]
        flags += ["--plot", out / "r.svg"]
        run = spawn("test", study, "--workers", workers, *flags, env=os.environ | locale)
        assert (run.returncode, "\x1b" in run.stdout + run.stderr) == (0, False)
        assert "Evidence" in run.stdout
        outputs.append({path.name: path.read_bytes() for path in out.rglob("*.*")})
    assert len(outputs[0]) == 13
    assert outputs[0] == outputs[1]
    assert json.loads(outputs[0]["r.json"])["results"][0]["exact"] is False


def test_a_run_from_pipe_to_pipe_holds_only_json_and_loads_nothing_for_pages(study):
    flags = "--data", "/dev/stdin", "--json", "/dev/fd/1", "--table", study.with_name("table.md")
    timed = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    run = spawn("test", study, *flags, input=study.with_name("data.csv").read_text(), env=timed)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "hetu_cli.report.render.terminal" in loaded
    assert not loaded & {"matplotlib", "jinja2", "pandas"}
    assert json.loads(run.stdout)["results"][0]["rows"]["read"] == 240
    assert "Warning" in run.stderr


def test_only_one_file_can_take_stdout(study):
    run = invoke("test", study, "--json", "/dev/fd/1", "--html", "-", code=2)
    assert "only one file can go to standard output" in run.stderr


@pytest.mark.parametrize("flags", [[], ["--json", "-"]])
def test_a_closed_pipe_ends_quietly_with_the_files_written(study, flags):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*HETU, "test", study, "--tables", study.parent, *flags]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (run.returncode, "Error" in run.stderr) == (141, False)
    assert study.with_name("global.csv").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_gets_progress_and_a_signal_ends_every_process_cleanly(tmp_path, number):
    screen, terminal = pty.openpty()
    command = [
        *HETU,
        "simulate",
        ROOT / "configs/simulation/power.yaml",
        "--workers",
        "2",
        "--json",
        tmp_path / "r.json",
    ]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    run = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment, start_new_session=True
    )
    os.close(terminal)
    shown = b""
    try:
        while b"Replications" not in shown:
            shown += os.read(screen, 4096)
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        with pytest.raises(OSError, match="Input/output"):  # once no process holds the terminal
            while True:
                shown += os.read(screen, 4096)
    finally:
        os.close(screen)
    assert (run.communicate(timeout=60)[0], run.returncode) == (b"", 128 + number)
    assert b"Interrupted" in shown
    assert b"Traceback" not in shown
    assert b"Warning" not in shown
    assert not list(tmp_path.iterdir())


_KILLED_WHILE_WRITING = """
import os, signal, sys
import hetu_cli.report.outputs as outputs
from hetu_cli.cli import main

def half(report):
    yield "{" + " " * 100_000
    os.kill(os.getpid(), signal.{name})

outputs.json_chunks = half
main()
"""


@pytest.mark.parametrize(("name", "code"), [("SIGKILL", -9), ("SIGTERM", 143)])
def test_a_run_killed_while_writing_leaves_the_old_report(study, name, code):
    report = study.with_name("report.json")
    report.write_text("old")
    script = _KILLED_WHILE_WRITING.replace("{name}", name)
    run = subprocess.run(
        [sys.executable, "-c", script, "test", study, "--json", report], capture_output=True
    )
    assert (run.returncode, report.read_text()) == (code, "old")
    assert name == "SIGKILL" or not list(study.parent.glob(".hetu*"))


def test_a_full_disk_leaves_every_old_file(study):
    report, tables = study.with_name("report.json"), study.with_name("global.csv")
    report.write_text("old")
    tables.write_text("old")
    flags = "--json", report, "--tables", study.parent
    run = spawn(
        "test",
        study,
        *flags,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert (run.returncode, report.read_text(), tables.read_text()) == (1, "old", "old")
    assert "cannot write" in run.stderr
    assert not list(study.parent.glob(".hetu*"))


_ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(15)
)
_MERGES = "a0: &a0 {x: 1}\n" + "".join(
    f"a{k + 1}: &a{k + 1} {{<<: [{f'*a{k}, ' * 9}]}}\n" for k in range(8)
)
LIMITS = {
    "size": ("# " + "x" * 2**20, 2, "1 MB"),
    "aliases": (_ALIASES, 2, "1 MB"),
    "merges": (_MERGES, 2, "1 MB"),
    "depth": ("derive: " + "[" * 300_000, 2, "20 deep"),
    "length": ("filter: x" + " + x" * 3000, 2, "10,000"),
    "nesting": ("filter: " + "(" * 4000 + "x" + ")" * 4000, 2, "100 deep"),
    "columns": ("propensity: (" + " + ".join(f"x{k}" for k in range(40)) + ")^20", 2, "1,000"),
    "strata": ("derive: {s: x}", 3, "limit is 100"),
}


_IN_LITTLE_MEMORY = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
from typer.testing import CliRunner
from hetu_cli import cli, process

process.prepare()
runs = [CliRunner().invoke(cli.app, ["test", path]) for path in sys.argv[1:]]
print(json.dumps([[run.exit_code, run.stderr] for run in runs]))
"""


def test_limits_are_refused_by_name_in_little_memory(study):
    paths = [study.with_name(f"{limit}.yaml") for limit in LIMITS]
    for path, (extra, _, _) in zip(paths, LIMITS.values(), strict=True):
        path.write_text(study.read_text() + extra)
    command = [sys.executable, "-c", _IN_LITTLE_MEMORY, *paths]
    ended = json.loads(subprocess.run(command, capture_output=True, timeout=120).stdout)
    for (code, message), (_, expected, words) in zip(ended, LIMITS.values(), strict=True):
        assert (code, words in message) == (expected, True), message


def test_with_many_strata_every_view_has_the_same_numbers(study):
    frame = make_frame(rows=24, strata=[f"s{k:02}" for k in range(26)]).round({"y": 0})
    frame.to_csv(study.with_name("data.csv"))
    flags = "test", study, "--set=propensity=none"
    found = hetu_cli.analyze(CONFIG | {"propensity": "none"}, frame).results[0]
    assert invoke_json(*flags)["results"][0]["covariance"] == found.covariance.tolist()
    assert invoke(*flags).stdout == invoke(*flags, "--json", study.with_name("r.json")).stdout

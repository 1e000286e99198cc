"""The second process that draws --plot, and what happens when it cannot."""

import subprocess
import sys

import pytest

from tests.studies import invoke, make_frame


@pytest.fixture
def children(monkeypatch):
    started, start = [], subprocess.Popen.__init__

    def noted(self, command, **options):
        start(self, command, **options)
        started.extend([self] if "hetu_cli.report.plots.plotter" in command else [])

    monkeypatch.setattr(subprocess.Popen, "__init__", noted)
    return started


def plotted(study, workers, kind="svg"):
    path = study.with_name(f"{workers}.{kind}")
    said = invoke("test", study, "--workers", workers, "--plot", path).stderr
    return path.read_bytes(), "no installed font" in said


@pytest.mark.parametrize("kind", ["svg", "pdf", "png"])
def test_a_second_process_draws_the_same_bytes_and_misses_the_same_fonts(
    study, children, monkeypatch, kind
):
    frame = make_frame(strata=["a-1\x07", "\U00010480"]).assign(y=lambda f: -f.y)
    frame.to_csv(study.with_name("data.csv"))
    alone = plotted(study, 1, kind)
    assert (alone[1], children) == (kind != "svg", [])
    monkeypatch.delattr("hetu_cli.report.plots.manuscript.forest_file")
    assert plotted(study, 2, kind) == alone
    assert [child.returncode for child in children] == [0]


def test_the_plot_is_drawn_though_a_second_process_cannot_start_or_dies(study, monkeypatch):
    alone = plotted(study, 1)
    with monkeypatch.context() as broken:
        broken.setattr(sys, "executable", str(study.with_name("absent")))
        assert plotted(study, 2) == alone
    monkeypatch.setenv("PYTHONIOENCODING", "unknown")  # at which Python gives up as it starts
    assert plotted(study, 2) == alone


def test_a_failed_run_leaves_no_process_behind(study, children):
    flags = "--workers=2", "--plot", study.with_name("f.png"), "--set=outcome=absent"
    assert "absent" in invoke("test", study, *flags, code=2).stderr
    assert [child.returncode is None for child in children] == [False]

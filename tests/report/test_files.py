import os
import socket
from pathlib import Path

import pytest

from hetu_cli.errors import ConfigError, ResourceError
from hetu_cli.report.files import is_standard_output, write_all
from hetu_cli.report.outputs import Outputs, plan_outputs
from tests.studies import invoke


@pytest.mark.parametrize("target", ["data.csv", "study.yaml", "link", "hard", "new/../data.csv"])
@pytest.mark.parametrize(("command", "flag"), [("test", "--json"), ("fit", "--weights")])
def test_an_output_may_not_be_an_input(study, target, command, flag):
    data = study.with_name("data.csv")
    study.with_name("link").symlink_to(data)
    os.link(data, study.with_name("hard"))
    before = data.read_bytes(), study.read_bytes()
    assert "would overwrite" in invoke(command, study, flag, study.parent / target, code=2).stderr
    assert (data.read_bytes(), study.read_bytes()) == before


def test_outputs_may_not_collide(study, frame):
    folder = study.parent
    study.with_name("data.csv").rename(folder / "strata.csv")
    invoke("test", study, "--data", folder / "strata.csv", "--tables", folder, code=2)
    invoke("test", study, "--json", folder / "r", "--html", folder / "r", code=2)
    invoke("test", study, "--json", "-", "--html", "-", code=2)
    frame.to_parquet(folder / "parts", partition_cols=["s"])
    invoke(
        "fit", study, "--data", folder / "parts", "--weights", folder / "parts/w.parquet", code=2
    )


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """In a folder where `link` leads to the data's folder, `parts`."""
    monkeypatch.chdir(tmp_path)
    Path("parts").mkdir()
    Path("link").symlink_to("parts")
    inputs = {"the config": None, "the data": Path("link")}
    return lambda **paths: plan_outputs("test", {k: Path(v) for k, v in paths.items()}, inputs)


_ONE_ONLY = "only one file can go to standard output.\nGive the others a path."
_UNSAID = "does not say its format.\nEnd it in"


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        (
            {"json": "parts/r"},
            "the output parts/r would overwrite the data, link.\nChoose another path.",
        ),
        ({"json": "r", "html": "r/a"}, "two outputs would go to r/a.\nGive each its own path."),
        ({"json": "r/a", "html": "r"}, "two outputs would go to r.\nGive each its own path."),
        ({"tables": "-"}, _ONE_ONLY),
        ({"json": "-", "table": "/dev/stdout"}, _ONE_ONLY),
        ({"plot": "f"}, f"the name of the plot, f, {_UNSAID} .svg, .pdf or .png."),
        ({"baseline": "b.csv"}, f"the name of the baseline, b.csv, {_UNSAID} .md, .tex or .docx."),
        (
            {"table": "t.csv"},
            f"the name of the table, t.csv, {_UNSAID} .md, .tex or .docx. For a folder of CSV "
            "files, use --tables.",
        ),
    ],
)
def test_a_refusal_names_the_output(plan, paths, message):
    with pytest.raises(ConfigError) as refusal:
        plan(**paths)
    assert str(refusal.value) == message


def test_only_a_dash_or_the_file_that_it_is_redirected_to_takes_standard_output(plan, monkeypatch):
    Path("-").mkdir()
    Path("other").touch()
    with Path("out").open("w") as file, monkeypatch.context() as redirected:
        redirected.setattr("sys.stdout", file)
        taken = [plan(json=name).takes_stdout for name in ("-", "out", "other", "parts.json")]
    assert taken == [True, True, False, False]


def test_standard_output_is_known_by_each_of_its_names():
    names = ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "/dev/stderr", "/dev/fd/11", "fd/1"]
    assert [name for name in names if is_standard_output(Path(name))] == names[:3]


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("fit", "strata balance coefficients baseline"),
        (
            "test",
            "strata balance coefficients baseline global pairwise subgroups average "
            "sensitivity yardstick",
        ),
        ("simulate", "rejections trimmed p_values"),
    ],
)
def test_each_command_has_its_own_csv_files(tmp_path, command, names):
    planned = plan_outputs(command, {"tables": tmp_path}, {}).views
    assert set(planned) == {tmp_path / f"{name}.csv" for name in names.split()}


def test_an_output_that_cannot_be_written_says_why_and_that_nothing_is_lost(plan, monkeypatch):
    Path("locked").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write to any file
    for name, why in [("locked", "it is read-only"), ("..", "it is a folder")]:
        with pytest.raises(ResourceError) as refusal:
            plan(json=name)
        assert str(refusal.value) == (
            f"cannot write {name}: {why}.\nChoose another path, or check the permissions and the "
            "free space. Any earlier report is untouched."
        )


def test_a_closed_descriptor_is_found_before_any_work(plan, tmp_path):
    with (tmp_path / "closed").open("w") as file:
        number = file.fileno()
    with pytest.raises(ResourceError, match=f"cannot write /dev/fd/{number}: "):
        plan(json=f"/dev/fd/{number}")


def test_a_stream_that_fails_comes_after_the_files_and_promises_nothing_of_them(tmp_path):
    def full(_):
        raise OSError("it is full")

    with pytest.raises(ResourceError, match=r"(?s): it is full\..* free space\.$"):
        write_all({Path(os.devnull): full, tmp_path / "r": lambda file: file.write(b"new")})
    assert (tmp_path / "r").read_bytes() == b"new"


@pytest.mark.parametrize(
    ("views", "details", "spared"),
    [
        ([], False, {"baseline", "every shift"}),
        ([], True, {"baseline"}),
        (["json", "table"], False, {"baseline"}),
        *(([view], False, set()) for view in ("html", "baseline", "tidy baseline")),
    ],
)
def test_only_work_that_no_view_shows_is_spared(views, details, spared):
    assert Outputs({Path(view): view for view in views}).spared(details) == spared


@pytest.mark.parametrize("path", ["data.csv/r.json", ".", "x" * 300])
def test_an_unwritable_path_is_found_before_the_data_is_read(study, path):
    run = invoke("test", study, "--data", "absent.csv", "--json", study.parent / path, code=1)
    assert "cannot write" in run.stderr


def test_a_refused_run_makes_no_folder(study):
    invoke("test", study, "--data", "absent.csv", "--json", study.parent / "new/r.json", code=3)
    assert not study.with_name("new").exists()


@pytest.mark.parametrize("fault", [OSError(28, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize("has_links", [True, False])
def test_files_are_all_old_or_all_new(tmp_path, monkeypatch, fault, has_links):
    old = {"a": b"old a", "c": b"old c"}
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    move = os.replace

    def failing(source, target):
        if target.name == "c":
            raise fault
        move(source, target)

    def unlinkable(*_):
        raise OSError

    monkeypatch.setattr(os, "replace", failing)
    monkeypatch.setattr(os, "link", os.link if has_links else unlinkable)
    writers = {tmp_path / name: lambda file: file.write(b"new") for name in "abcd"}
    with pytest.raises((ResourceError, KeyboardInterrupt)):
        write_all(writers)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old
    monkeypatch.setattr(os, "replace", move)
    write_all(writers)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"] * 4


def test_a_descriptor_that_cannot_be_opened_by_name(study):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        invoke("test", study, "--json", f"/dev/fd/{theirs.fileno()}")
        assert ours.recv(1) == b"{"
    assert "cannot write" in invoke("test", study, "--json", "/dev/fd/987", code=1).stderr


def test_standard_output_by_its_number_holds_only_the_report(study, capfd):
    assert invoke("test", study, "--json", "/dev/fd/1").stdout == ""
    assert capfd.readouterr().out.startswith("{")


def test_links_and_permissions_survive_a_rewrite(study):
    real, link = study.with_name("real.json"), study.with_name("latest.json")
    real.touch(0o600)
    link.symlink_to(real)
    invoke("test", study, "--json", link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    assert real.read_text().startswith("{")


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root gives files away")
@pytest.mark.parametrize("may_give", [True, False])
def test_a_replaced_file_keeps_its_owner_and_group(tmp_path, monkeypatch, may_give):
    def as_a_member(path, owner, group, chown=os.chown):
        if owner != -1:
            raise PermissionError
        chown(path, owner, group)

    (path := tmp_path / "report").write_bytes(b"old")
    os.chown(path, 1234, 5678)
    path.chmod(0o660)
    if not may_give:
        monkeypatch.setattr(os, "chown", as_a_member)
    write_all({path: lambda file: file.write(b"new")})
    status = path.stat()
    assert (status.st_uid, status.st_gid) == (1234 if may_give else 0, 5678)
    assert (path.read_bytes(), status.st_mode & 0o777) == (b"new", 0o660)

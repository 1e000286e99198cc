import os
import socket

import pytest

from hetu_cli.errors import ResourceError
from hetu_cli.report.files import write_all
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

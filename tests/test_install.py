"""The last commit, installed away from the checkout. Run by `make test-install`."""

import json
import site
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.readers.saving import SETTINGS, save_all
from tests.studies import CONFIG, ROOT, invoke_json

pytestmark = pytest.mark.packaging


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_gives_the_same_report(tmp_path, source):
    def run(*command):
        done = subprocess.run(list(map(str, command)), cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    pip, target = [sys.executable, "-m", "pip"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", target)
        (target,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    python, hetu = tmp_path / "env/bin/python", tmp_path / "env/bin/hetu"
    run(*pip, "--python", python, "install", "--no-deps", target)
    # The same versions of the libraries, so that the reports can be equal to the last digit.
    packages = Path(sysconfig.get_path("purelib", vars={"base": tmp_path / "env"}))
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    assert run(python, "-c", "import hetu_cli; print(hetu_cli.__file__)").startswith(str(packages))
    assert (packages / "hetu_cli/py.typed").exists()

    run(hetu, "example", "nsw")
    report = run(hetu, "test", "nsw/configs/nsw_cps.yaml", "--json", "-", "--html", "page.html")
    assert json.loads(report) == invoke_json("test", ROOT / "configs/nsw_cps.yaml")
    roles = "--outcome re78 --treatment treat --stratum marr".split()
    (tmp_path / "study.yaml").write_text(run(hetu, "init", "nsw/sample_data/nsw.csv", *roles))
    screen = " ".join(run(hetu, "test", "study.yaml").split())
    assert screen.startswith("Effect of treat on re78, by marr")
    assert "Evidence at the 5% level that the effect differs by marr" in screen

    if source == "wheel":
        (tmp_path / "study.yaml").write_text(json.dumps(CONFIG | SETTINGS))
        tests = [
            json.loads(run(hetu, "test", "study.yaml", "--data", path, "--json", "-"))["results"][0]
            for path in save_all(tmp_path).values()
        ]
        assert all(each["pairwise"] == tests[0]["pairwise"] for each in tests)

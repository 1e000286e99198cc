"""The pages in a real browser. Run by `make test-browser`."""

import shutil

import pytest

from tests.studies import ROOT, invoke

pytestmark = pytest.mark.browser

_QUIET = "disable-gpu disable-quic disable-background-networking disable-component-update"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "Chromium is not on the PATH; make test-browser installs it"
    with sync_playwright() as playwright:
        flags = [f"--{flag}" for flag in _QUIET.split()]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.mark.parametrize(
    ("arguments", "plots"),
    [
        (["test", "nsw_cps"], ["Effects run", "distributions", "Love plot", "Overlap"]),
        (
            [
                "test",
                "synthetic",
                "--set=sensitivity=true",
                "--set=propensity.overall=",
                "--set=stratum=smoker",
            ],
            ["Effects run", "Bounds on U", "distributions", "Love plot", "Overlap"],
        ),
        (["fit", "nsw_cps"], ["Love plot", "Overlap"]),
        (
            ["simulate", "simulation/planning", "--replications=5", "--workers=1"],
            ["rejection", "QQ"],
        ),
    ],
)
def test_a_page_shows_its_plots_and_asks_for_nothing(browser, tmp_path, arguments, plots):
    command, config, *flags = arguments
    path = tmp_path / "page.html"
    invoke(command, ROOT / f"configs/{config}.yaml", *flags, "--html", path)
    page, requests, messages = browser.new_page(java_script_enabled=False), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))
    page.goto(path.as_uri(), wait_until="networkidle")
    for name in plots:
        box = page.get_by_role("img", name=name).bounding_box()
        assert box["width"] > 600
        assert box["height"] > 100
    assert page.locator("svg").count() == len(plots)
    assert page.pdf().startswith(b"%PDF")
    assert (requests, messages) == ([path.as_uri()], [])

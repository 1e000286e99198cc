"""The pages in a real browser. Run by `make test-browser`."""

import shutil

import numpy as np
import pytest

import hetu_cli
from tests.studies import CONFIG, ROOT, invoke, make_frame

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


_MISPLACED = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
  const edge = svg.getBoundingClientRect(), texts = [...svg.querySelectorAll("text")];
  const boxes = texts.map(text => text.getBoundingClientRect());
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  const overlap = (a, b) => shared(a, b, "left", "right") > 0
    && shared(a, b, "top", "bottom") > Math.min(a.height, b.height) / 4;  // lines have spare room
  return texts.filter((_, k) => {
    const box = boxes[k];
    return box.left < edge.left || box.right > edge.right || box.top < edge.top
      || box.bottom > edge.bottom || boxes.slice(0, k).some(other => overlap(box, other));
  }).map(text => text.textContent);
})"""
_LONG = ["北京市朝阳区第一人民医院" * 3, "A long name, WWWW MMMM, " * 4, "<b>ЖЕНЩИНЫ СТАРШЕ</b>"]


@pytest.mark.parametrize("strata", [_LONG, [f"s{k}" for k in range(32)]])
def test_no_text_of_a_plot_overlaps_or_leaves_it(browser, strata):
    frame, wide = make_frame(60, strata), "W" * 30
    frame = frame.assign(
        huge=frame.y * 1e12,
        tiny=frame.y * 1e-9,
        far=frame.y + 1e9,
        seconds=np.random.default_rng(0).exponential(4e7, len(frame)),
        died=frame.index % 3 > 0,
        arm=frame.t.map({1: _LONG[0], 0: wide}),
    ).rename(columns={"z": wide})
    time = {"time": "seconds", "event": "died", "horizon": 31_536_000}
    settings = {"treatment": {"column": "arm", "treated": _LONG[0]}, "covariates": ["x", wide]}
    page = browser.new_page()
    for more in (
        {"outcome": ["huge", "far", time]},
        {"outcome": "tiny", "sensitivity": strata is _LONG},
    ):
        page.set_content(hetu_cli.analyze(CONFIG | settings | more, frame).to_html())
        assert page.locator("svg text").count() > 100
        assert page.evaluate(_MISPLACED) == []

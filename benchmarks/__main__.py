"""`make bench`: hetu beside its baselines. Name cases to run only those."""

import compileall
import io
import json
import subprocess
import sys
import tarfile
from functools import cache
from itertools import combinations, product

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import data, measure
from benchmarks.lattice import Stratum, exact_pair
from benchmarks.measure import ratio
from benchmarks.plot import draw_times
from benchmarks.sampler import sampled_u
from hetu_cli.run.local import available_cores
from hetu_cli.scales.pairwise_u import all_pairs, pairwise_u, parts_of
from hetu_cli.simulation.draw import STRATUM, draw_table
from hetu_cli.simulation.plan import load_plan
from hetu_cli.simulation.replicate import replicate
from hetu_cli.stats.covariance import covariance
from hetu_cli.stats.differences import sort_differences
from hetu_cli.stats.distribution import arm_of
from hetu_cli.stats.supports import reduce_arms
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import Units
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.tilting import NAMED
from hetu_cli.weighting.weights import balancing_weights

MILLION = 10**6
REPORT = data.FOLDER / "report.json"
IMPUTING = "--set", f"covariates={[*data.COVARIATES[:8], 'h8', 'h9']}", "--set", "missing=impute"


def line(*cells):
    print("|", " | ".join(map(str, [*cells, *[""] * (6 - len(cells))])), "|", flush=True)


def compared(case, ours, theirs, time=None, memory=None, error=""):
    ratios = (
        ratio(ours.seconds / theirs.seconds, time),
        ratio(ours.gigabytes / theirs.gigabytes, memory),
    )
    line(case, ours, theirs, *ratios, error)


def usual(path):
    return [sys.executable, "-m", "benchmarks.script", path]


def hetu(config, *flags):
    return [sys.executable, "-m", "hetu_cli", "test", config, "--json", REPORT, *flags]


@cache
def reference(rows, strata):
    """Exact U and SE among the first four strata, with the outcome on a grid of step 1e-4."""
    columns, size = data.simulate(rows, strata), 2**22
    y = np.clip(np.rint(columns["y"] * 1e4) + size // 2, 0, size - 1).astype(np.intp)
    exact = []
    for own in (columns["s"] == s for s in range(min(strata, 4))):
        x = np.column_stack([np.ones(own.sum()), *(columns[name][own] for name in data.COVARIATES)])
        exact.append(Stratum(y[own], columns["t"][own] == 1, size, x))
    return {(p, q): exact_pair(exact[p], exact[q]) for p, q in combinations(range(len(exact)), 2)}


def error(found, rows, strata):
    """`found` maps a pair to its U and SE."""
    pairs = reference(rows, strata).items()
    in_u = max(abs(found[pair][0] - u) / se for pair, (u, se) in pairs)
    in_se = max(abs(found[pair][1] / se - 1) for pair, (_, se) in pairs)
    return f"{in_u:.2%} / {in_se:.3%}" + (" MISSED" if in_u > 0.05 or in_se > 0.005 else "")


def reported_error(rows, strata):
    pairs = json.loads(REPORT.read_text())["results"][0]["pairwise"]
    return error(
        {(int(p["first"]), int(p["second"])): (p["u"], p["se"]) for p in pairs}, rows, strata
    )


def _against_script(cases, time, memory, runs=3):
    """Each turn runs every case (strata, rows), so that a slow spell cannot pass for a trend."""
    files = [data.files(rows, strata) for strata, rows in cases]
    commands = [command for config, path in files for command in (hetu(config), usual(path))]
    found = measure.processes(*commands, runs=runs)
    costs = {case: found[2 * place : 2 * place + 2] for place, case in enumerate(cases)}
    for (strata, rows), command in zip(cases, commands[::2], strict=True):
        measure.processes(command, runs=1)  # for its own report
        name = f"{rows:,} rows, {strata} strata; the script"
        compared(name, *costs[strata, rows], time, memory, reported_error(rows, strata))
    return costs


def sizes():
    cases = list(product((2, 4, 10), (1000, 3000, 6000, 10_000, 16_000, 30_000, 100_000)))
    draw_times(_against_script(cases, 0.7, 1, runs=5), data.FOLDER / "times.png")


def repeated():
    """Options that repeat the comparison of strata, where a cliff in its cost would show most."""
    configs = [data.rich_files(rows)[0] for rows in (10_000, 100_000)]
    for name, flags in {
        "`sensitivity: true`": ["--set", "sensitivity=true"],
        "20 imputations": IMPUTING,
    }.items():
        costs = measure.processes(*(hetu(config, *flags) for config in configs), runs=5)
        compared(f"{name}, 10,000 rows; 100,000", *costs, 1)


def author():
    config, _ = data.authors_files()
    drawn = "--html", data.FOLDER / "page.html", "--plot", data.FOLDER / "forest.png"
    plain, with_page, robust = measure.processes(
        hetu(config), hetu(config, *drawn), hetu(config, "--set", "preset=robust"), runs=7
    )
    compared("The author's run, with the page and a plot; with neither", with_page, plain, 2)
    compared("The author's run, `preset: robust`; `paper`", robust, plain, 1.6)


def million():
    _against_script([(4, MILLION)], 0.27, 0.5, runs=5)


def ten_million():
    _against_script([(4, 10 * MILLION)], 0.18, 0.35)


def many_strata():
    _against_script([(50, MILLION)], 0.25, 0.09)
    config, path = data.files(100_000, 100)
    costs = measure.processes([sys.executable, "-m", "hetu_cli", "test", config], usual(path))
    compared("100,000 rows, 100 strata, terminal only; the script", *costs, 1.5, 1)


OPTIONS = {
    "`preset: robust`": "preset=robust",
    "Five subgroup variables": "stratum={each: [s, g2, g3, g4, g5]}",
    "A censored outcome": "outcome={time: time, event: event, horizon: 3}",
    "`sensitivity: true`": "sensitivity=true",
}


def options():
    configs = [data.rich_files(rows)[0] for rows in (MILLION, 100_000)]
    for name, setting in OPTIONS.items():
        costs = measure.processes(*(hetu(config, "--set", setting) for config in configs))
        compared(f"{name}, 1M rows; 100,000", *costs, 12, 12)
    config, path = data.files(MILLION, 4)
    costs = measure.processes(hetu(config, "--set", "preset=robust"), usual(path))
    compared("`preset: robust`, 1M rows; the script", *costs, 1)


def learned():
    for rows, count, target in [(5000, 60, 1), (100_000, 10, None), (MILLION, 10, 0.5)]:
        config, path = data.curved_files(rows, count)
        ours, robust, theirs = measure.processes(
            *(hetu(config, "--set", f"preset={name}") for name in ("learned", "robust")),
            [sys.executable, "-m", "benchmarks.double_ml", path],
        )
        case = f"`preset: learned`, {rows:,} rows, {count} covariates"
        compared(f"{case}; DoubleML", ours, theirs, target)
        compared(f"{case}; `robust`", ours, robust, None, 2)


def earlier():
    """Beside version 0.2.0, which had no hazard ratios, average or crude effects."""
    folder, config = data.FOLDER / "0.2.0", data.rich_files(MILLION)[0]
    archive = subprocess.run(
        ["git", "archive", "87a3d01", "hetu_cli"], capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=2)
    cases = {
        "A continuous outcome": ("outcome=y", None),
        "A censored outcome": (OPTIONS["A censored outcome"], 1.3),
    }
    for name, (setting, target) in cases.items():
        ours = hetu(config, "--set", setting)
        theirs = ["env", f"PYTHONPATH={folder}", ours[0], "-P", *ours[1:]]
        compared(
            f"{name}, 1M rows; version 0.2.0", *measure.processes(ours, theirs, runs=7), target
        )


def imputation():
    config = data.rich_files(100_000)[0]
    compared(
        "20 imputations of 100,000 rows; one analysis",
        *measure.processes(hetu(config, *IMPUTING), hetu(config)),
        25,
        2,
    )


def growth():
    for kind in ("parquet", "csv"):
        configs = [data.files(rows * MILLION, 4, kind)[0] for rows in (1, 10)]
        small, large = measure.processes(*map(hetu, configs))
        compared(f"10M rows of {kind}; 1M", large, small, 12, 12, reported_error(10 * MILLION, 4))


def _weighted(y, treated, columns):
    order = np.argsort(~treated, kind="stable")
    units = Units(int(treated.sum()), len(y))
    fit = fit_likelihood([column[order] for column in columns], units)
    return y[order], balancing_weights(fit.log_odds, units, NAMED["ate"], None, fit)


def _arms(strata):
    return [[(y[arm], weights.raw[arm]) for arm in weights.units.arms] for y, weights in strata]


def _supports(y, weights):
    levels = find_levels(y, weights.units)
    arms = [arm_of(levels, levels.index[arm], weights.share[arm]) for arm in weights.units.arms]
    return reduce_arms(arms, weights.influence(False), levels.tolerance, 3)


def _against_sampler(rows, fraction, target):
    """Both start from the weights, on one core."""
    columns, strata = data.simulate(rows, 3), []
    for own in (columns["s"] == s for s in range(3)):
        x = [columns[name][own] for name in data.COVARIATES]
        strata.append(_weighted(columns["y"][own], columns["t"][own] == 1, x))

    def ours():
        supports = [_supports(y, weights) for y, weights in strata]
        tables = list(map(sort_differences, supports))
        pairs = [pairwise_u(tables[p], tables[q]) for p, q in all_pairs(3)]
        return [pair.u for pair in pairs], covariance(parts_of(supports, pairs), 3, None)

    rng, arms = np.random.default_rng(0), _arms(strata)
    exact, sampled = measure.functions(ours, lambda: sampled_u(arms, rng, fraction))
    sampled, (u, matrix) = sampled / fraction, ours()
    found = dict(zip(all_pairs(3), zip(u, np.sqrt(matrix.diagonal()), strict=True), strict=True))
    scaled = f", scaled from {fraction:.0%} of its draws" if fraction < 1 else ""
    times = f"{np.median(exact):.3f} s", f"{np.median(sampled):.3g} s{scaled}"
    faster = f"times as fast: {ratio(sampled / exact, least=target)}"
    line(f"U and covariance, {rows:,} rows; the sampler", *times, faster, "", error(found, rows, 3))


def sampler():
    with threadpool_limits(1):
        _against_sampler(3000, 1.0, 3)
        _against_sampler(MILLION, 0.01, 100)


def replication():
    plan, rng = (
        load_plan("configs/simulation/level.yaml", ["warnings=false"]),
        np.random.default_rng(0),
    )
    world, count = plan.worlds[0], 20
    columns = draw_table(world, rng).columns
    drawn = [{name: v[columns[STRATUM] == s] for name, v in columns.items()} for s in range(3)]
    arms = _arms([_weighted(c["y"], c["treat"] == 1, [c["z"]]) for c in drawn])
    batch = plan, (world, range(count))
    with threadpool_limits(1):
        ours, theirs = measure.functions(
            lambda: replicate(*batch), lambda: sampled_u(arms, rng), runs=15
        )
    times = f"{1000 * np.median(ours) / count:.1f} ms", f"{1000 * np.median(theirs):.0f} ms"
    line(
        "One replication of four tests; the sampler, for one",
        *times,
        ratio(ours / count / theirs, 0.2),
    )


def dask():
    from distributed import LocalCluster

    config, _ = data.files(10 * MILLION, 4)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, silence_logs=50, **options) as cluster:
        remote = hetu(config, "--scheduler", cluster.scheduler_address)
        local, client = measure.processes(hetu(config), remote)
    found = reported_error(10 * MILLION, 4)
    compared("10M rows, the Dask client; a local run", client, local, None, 0.25, found)


def startup():
    for flag in ("--help", "--version"):
        command = [sys.executable, "-X", "importtime", "-m", "hetu_cli", flag]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        loaded = {row.rpartition("|")[2].strip() for row in log.splitlines()}
        heavy = sorted(loaded & {"numpy", "pandas", "statsmodels"})
        (cost,) = measure.processes([sys.executable, "-m", "hetu_cli", flag])
        line(f"`hetu {flag}`", cost, f"imports {', '.join(heavy) or 'no numerical library'}")


CASES = [
    sizes,
    repeated,
    author,
    million,
    ten_million,
    many_strata,
    options,
    learned,
    earlier,
    imputation,
    sampler,
    replication,
    growth,
    dask,
    startup,
]

if __name__ == "__main__":
    compileall.compile_dir("hetu_cli", quiet=2)  # as an installed copy is, and the baseline's are
    print(f"{available_cores()} cores. Error: in U as a share of its SE / relative, in the SE.\n")
    print("| Case; baseline | hetu | Baseline | Time | Memory | Error |\n" + "|---" * 6 + "|")
    named = {case.__name__: case for case in CASES}
    for name in sys.argv[1:] or named:
        named[name]()

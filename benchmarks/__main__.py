"""`make bench`: hetu beside its two baselines. Name cases to run only those."""

import json
import subprocess
import sys
from functools import cache
from itertools import combinations

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import data, measure
from benchmarks.lattice import Stratum, exact_pair
from benchmarks.sampler import sampled_u
from hetu_cli.estimands.pairwise_u import all_pairs, pairwise_u, parts_of
from hetu_cli.run.local import available_cores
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


def line(case, ours, theirs, ratio, target, met, error=""):
    verdict = target + ("" if met else " MISSED")
    print(f"| {case} | {ours} | {theirs} | {ratio} | {verdict} | {error} |", flush=True)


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
    return f"{in_u:.1%} / {in_se:.3%}" + (" MISSED" if in_u > 0.05 or in_se > 0.005 else "")


def reported_error(rows, strata):
    pairs = json.loads(REPORT.read_text())["results"][0]["pairwise"]
    return error(
        {(int(p["first"]), int(p["second"])): (p["u"], p["se"]) for p in pairs}, rows, strata
    )


def script():
    for rows, strata, time, memory in [(1, 4, 0.5, None), (10, 4, 0.25, 0.5), (1, 50, 1, 1)]:
        config, path = data.files(rows * MILLION, strata)
        usual = [sys.executable, "-m", "benchmarks.script", path]
        ours, theirs = measure.processes(hetu(config), usual)
        ratios = ours.seconds / theirs.seconds, ours.gigabytes / theirs.gigabytes
        line(
            f"{rows}M rows, {strata} strata; the script",
            ours,
            theirs,
            "{:.2f} time, {:.2f} memory".format(*ratios),
            f"≤ {time}" + (f", ≤ {memory}" if memory else ""),
            ratios[0] <= time and ratios[1] <= (memory or np.inf),
            reported_error(rows * MILLION, strata),
        )


def growth():
    for kind in ("parquet", "csv"):
        configs = [data.files(rows * MILLION, 4, kind)[0] for rows in (1, 10)]
        small, large = measure.processes(*map(hetu, configs))
        ratios = large.seconds / small.seconds, large.gigabytes / small.gigabytes
        shown, found = "{:.1f} time, {:.1f} memory".format(*ratios), reported_error(10 * MILLION, 4)
        line(f"10M rows of {kind}; 1M", large, small, shown, "≤ 12", max(ratios) <= 12, found)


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
    line(
        f"U and covariance, {rows:,} rows; the sampler",
        f"{exact:.3f} s",
        f"{sampled:.3g} s"
        + (f" (scaled from {fraction:.0%} of its draws)" if fraction < 1 else ""),
        f"{sampled / exact:.1f} times as fast",
        f"≥ {target}",
        sampled / exact >= target,
        error(found, rows, 3),
    )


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
    ratio = ours / count / theirs
    case = "One replication, four tests; the sampler, one test"
    times = f"{1000 * ours / count:.1f} ms", f"{1000 * theirs:.0f} ms"
    line(case, *times, f"{ratio:.2f} time", "≤ 0.2", ratio <= 0.2)


def dask():
    from distributed import LocalCluster

    config, _ = data.files(10 * MILLION, 4)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, silence_logs=50, **options) as cluster:
        remote = hetu(config, "--scheduler", cluster.scheduler_address)
        local, client = measure.processes(hetu(config), remote)
    ratio, found = client.gigabytes / local.gigabytes, reported_error(10 * MILLION, 4)
    case = "10M rows, the Dask client; a local run"
    line(case, client, local, f"{ratio:.2f} memory", "< 0.25", ratio < 0.25, found)


def startup():
    for flag in ("--help", "--version"):
        command = [sys.executable, "-X", "importtime", "-m", "hetu_cli", flag]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        loaded = {row.rpartition("|")[2].strip() for row in log.splitlines()}
        heavy = sorted(loaded & {"numpy", "pandas", "statsmodels"})
        (cost,) = measure.processes([sys.executable, "-m", "hetu_cli", flag])
        imports = f"imports {', '.join(heavy) or 'none'}"
        line(f"`hetu {flag}`", cost, "", imports, "no numpy, pandas, statsmodels", not heavy)


CASES = {case.__name__: case for case in (script, sampler, replication, growth, dask, startup)}

if __name__ == "__main__":
    print(f"{available_cores()} cores. Error: in U as a share of its SE / relative, in the SE.\n")
    print("| Case; baseline | hetu | Baseline | Ratio | Target | Error |\n" + "|---" * 6 + "|")
    for name in sys.argv[1:] or CASES:
        CASES[name]()

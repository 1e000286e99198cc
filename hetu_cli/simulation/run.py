"""A whole simulation: batches of replications out to the workers, and their tally."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hetu_cli.errors import listed
from hetu_cli.notices import Notice, notice
from hetu_cli.pipeline.runner import Held, Runner
from hetu_cli.results.reports import SCHEMA_VERSION, Provenance
from hetu_cli.results.simulation import Cell, MeanTrimmed, Rejections, SimulationReport
from hetu_cli.simulation.plan import Plan
from hetu_cli.simulation.replicate import Attempt, replicate
from hetu_cli.versions import __version__, library_versions

# About a second's work: long enough to be worth sending, short enough for a progress bar.
_ROWS_IN_BATCH = 30_000


def run_simulation(plan: Plan, runner: Runner) -> SimulationReport:
    config, labels = plan.config, list(plan.config.strata)
    count, batches = config.replications, []
    for world in plan.worlds:
        size = min(50, max(1, _ROWS_IN_BATCH // sum(recipe.size for recipe in world.strata)))
        batches += [
            (world, range(start, min(start + size, count))) for start in range(0, count, size)
        ]
    done = runner.spread("Replications", replicate, Held(plan), batches)
    attempts = [replication for batch in done for replication in batch]

    cells = []
    for place, world in enumerate(plan.worlds):
        by_test = zip(*attempts[place * count : (place + 1) * count], strict=True)
        tests = {
            name: _tally(own, trial.study.config.test.alpha, labels, config.warnings)
            for (name, trial), own in zip(plan.trials.items(), by_test, strict=True)
        }
        cells.append(Cell(world.parameters, tests))
    provenance = Provenance(
        __version__, library_versions(), config.model_dump(mode="json", by_alias=True)
    )
    return SimulationReport(SCHEMA_VERSION, _notices(cells), "simulate", provenance, count, cells)


def _tally(
    attempts: Sequence[Attempt], alpha: float, labels: list[str], checked: bool
) -> Rejections:
    ran = [attempt for attempt in attempts if attempt.p_value is not None]
    reasons = Counter(attempt.failure or "" for attempt in attempts if attempt.p_value is None)
    warned = Counter(code for attempt in ran for code in attempt.warnings)
    rate = error = None
    trimmed = []
    if ran:
        rate = sum((attempt.p_value or 0) <= alpha for attempt in ran) / len(ran)
        error = (rate * (1 - rate) / len(ran)) ** 0.5
        means = np.mean([attempt.trimmed for attempt in ran], axis=0).tolist()
        trimmed = [MeanTrimmed(label, *arms) for label, arms in zip(labels, means, strict=True)]
    return Rejections(
        alpha,
        rate,
        error,
        reasons.total(),
        dict(reasons.most_common()),
        trimmed,
        [attempt.p_value for attempt in attempts],
        None if ran else "every replication failed",
        {code: count / len(ran) for code, count in sorted(warned.items())},
        sum(attempt.serious for attempt in ran) / len(ran) if ran and checked else None,
    )


def _notices(cells: list[Cell]) -> list[Notice]:
    failed = Counter[str]()
    for cell in cells:
        failed.update({name: test.failures for name, test in cell.tests.items() if test.failures})
    if not failed:
        return []
    counts = listed([f"{count:,} of {name}" for name, count in failed.items()], quote=False)
    advice = (
        "Rates are among the rest, and may flatter a design that often cannot be analysed. Use "
        "larger strata, fewer terms or less trimming."
    )
    return [notice("failed_replications", "warning", f"Replications failed: {counts}.", advice)]

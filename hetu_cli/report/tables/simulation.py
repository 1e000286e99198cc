"""The tables of a simulation."""

from hetu_cli.report.tables.model import Sheet
from hetu_cli.report.text.numbers import UNDEFINED
from hetu_cli.results.simulation import SimulationReport


def simulation_sheets(report: SimulationReport) -> list[Sheet]:
    sheets = [_rates(report), _warnings(report), *_losses(report)]
    return [sheet for sheet in sheets if sheet.rows]


def _rates(report: SimulationReport) -> Sheet:
    """One line for each cell, and one column for each test."""
    names, parameters = list(report.cells[0].tests), _parameter_names(report)
    rows = []
    for cell in report.cells:
        rates = [
            UNDEFINED
            if test.rejection_rate is None
            else f"{test.rejection_rate:.3f} ({test.mc_se:.3f}){'*' * bool(test.failures)}"
            for test in cell.tests.values()
        ]
        rows.append([*(str(cell.parameters.get(name, "")) for name in parameters), *rates])
    failed = sum(test.failures for cell in report.cells for test in cell.tests.values())
    note = f"Share of {report.replications:,} replications that rejected, with its Monte Carlo SE. "
    note += "* Among those that did not fail." if failed else "No replication failed."
    return Sheet("Rejection rates", [*parameters, *names], rows, len(parameters), note)


def _warnings(report: SimulationReport) -> Sheet:
    """One line for each test in each cell, and one column for each warning that was given."""
    parameters = _parameter_names(report)
    checked = [
        ([*(str(cell.parameters.get(key, "")) for key in parameters), name], test)
        for cell in report.cells
        for name, test in cell.tests.items()
        if test.serious_rate is not None
    ]
    codes = sorted({code for _, test in checked for code in test.warning_rates})
    rows = [
        [
            *labels,
            f"{test.serious_rate:.3f}",
            *(f"{test.warning_rates.get(c, 0):.3f}" for c in codes),
        ]
        for labels, test in checked
    ]
    note = "Share of the replications that did not fail in which each warning was given."
    headers = [*parameters, "Test", "Any serious", *codes]
    return Sheet("Warning rates", headers, rows, len(parameters) + 1, note)


def _losses(report: SimulationReport) -> list[Sheet]:
    """Mean rows trimmed and failed replications, for the tests that have any."""
    parameters = _parameter_names(report)
    strata = list(report.provenance.config["strata"])
    trimmed, failed = [], []
    for cell in report.cells:
        for name, test in cell.tests.items():
            labels = [*(str(cell.parameters.get(key, "")) for key in parameters), name]
            if any(mean.treated or mean.control for mean in test.mean_trimmed):
                means = [f"{mean.treated:.1f} / {mean.control:.1f}" for mean in test.mean_trimmed]
                trimmed.append([*labels, *means])
            failed += [[*labels, why, f"{count:,}"] for why, count in test.failure_reasons.items()]
    headers = [*parameters, "Test"]
    return [
        Sheet("Mean rows trimmed (treated / controls)", [*headers, *strata], trimmed, len(headers)),
        Sheet("Failed replications", [*headers, "Cause", "Count"], failed, len(headers) + 1),
    ]


def _parameter_names(report: SimulationReport) -> list[str]:
    return list(dict.fromkeys(name for cell in report.cells for name in cell.parameters))

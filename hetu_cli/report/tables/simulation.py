"""The tables of a simulation."""

from hetu_cli.report.tables.model import Cell, Table, number, table
from hetu_cli.report.text.numbers import UNDEFINED, count, fixed
from hetu_cli.results.simulation import SimulationReport


def simulation_tables(report: SimulationReport) -> list[Table]:
    return [each for each in [_rates(report), _warnings(report), *_losses(report)] if each.rows]


def _rates(report: SimulationReport) -> Table:
    """One line for each cell, and one column for each test."""
    names, parameters = list(report.cells[0].tests), _parameter_names(report)
    rows = []
    for cell in report.cells:
        rates: list[Cell] = [
            UNDEFINED
            if test.rejection_rate is None
            else number(
                "{:.3f} ({:.3f})".format,
                test.rejection_rate,
                test.mc_se,
                mark="*" if test.failures else "",
            )
            for test in cell.tests.values()
        ]
        rows.append([*(str(cell.parameters.get(name, "")) for name in parameters), *rates])
    failed = sum(test.failures for cell in report.cells for test in cell.tests.values())
    note = f"Share of {report.replications:,} replications that rejected, with its Monte Carlo SE. "
    note += "* Among those that did not fail." if failed else "No replication failed."
    return table("Rejection rates", parameters, names, rows, note)


def _warnings(report: SimulationReport) -> Table:
    """One line for each test in each cell, and one column for each warning that was given."""
    parameters = _parameter_names(report)
    checked = [
        ([*(str(cell.parameters.get(key, "")) for key in parameters), name], test)
        for cell in report.cells
        for name, test in cell.tests.items()
        if test.serious_rate is not None
    ]
    codes = sorted({code for _, test in checked for code in test.warning_rates})
    rows: list[list[Cell]] = [
        [
            *labels,
            number(fixed, test.serious_rate, 3),
            *(number(fixed, test.warning_rates.get(c, 0), 3) for c in codes),
        ]
        for labels, test in checked
    ]
    note = "Share of the replications that did not fail in which each warning was given."
    return table("Warning rates", [*parameters, "Test"], ["Any serious", *codes], rows, note)


def _losses(report: SimulationReport) -> list[Table]:
    """Mean rows trimmed and failed replications, for the tests that have any."""
    parameters = _parameter_names(report)
    strata = list(report.provenance.config["strata"])
    trimmed: list[list[Cell]] = []
    failed: list[list[Cell]] = []
    for cell in report.cells:
        for name, test in cell.tests.items():
            labels = [*(str(cell.parameters.get(key, "")) for key in parameters), name]
            if any(mean.treated or mean.control for mean in test.mean_trimmed):
                means = [
                    number("{:.1f} / {:.1f}".format, m.treated, m.control)
                    for m in test.mean_trimmed
                ]
                trimmed.append([*labels, *means])
            failed += [[*labels, why, number(count, n)] for why, n in test.failure_reasons.items()]
    headers = [*parameters, "Test"]
    return [
        table("Mean rows trimmed (treated / controls)", headers, strata, trimmed),
        table("Failed replications", [*headers, "Cause"], ["Count"], failed),
    ]


def _parameter_names(report: SimulationReport) -> list[str]:
    return list(dict.fromkeys(name for cell in report.cells for name in cell.parameters))

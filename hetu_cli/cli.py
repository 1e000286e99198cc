"""The commands, and the one place where errors become messages and exit codes.

Heavy libraries are imported inside the commands, so that --help answers at once.
"""

import json
import os
import sys
import textwrap
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from hetu_cli import process
from hetu_cli.errors import ConfigError, HetuError, StratumError, listed
from hetu_cli.report.text.numbers import printable
from hetu_cli.versions import __version__

if TYPE_CHECKING:
    from pyarrow import Table as Arrow

    from hetu_cli.report.outputs import Outputs
    from hetu_cli.results.reports import Document
    from hetu_cli.run.local import Threads

WARNINGS_UNDER_STRICT = 5


class _Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Typer's help shows <bool> after each flag, its own too, as if the flag took a value.
        for command in (self, *self.commands.values()):
            for option in command.get_params(ctx):
                if getattr(option, "is_flag", False):
                    option.metavar = ""
        return super().parse_args(ctx, args)


app = typer.Typer(
    name="hetu",
    cls=_Commands,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Example: hetu example nsw && hetu test nsw/configs/nsw.yaml",
)


def _option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, **more)


Config = Annotated[Path, typer.Argument(help="The YAML config.", show_default=False)]
DataPath = Annotated[Path | None, _option("--data", "PATH", "Use this data file instead.")]
Settings = Annotated[list[str] | None, _option("--set", "KEY=VALUE", "Override a key; repeatable.")]
Json = Annotated[Path | None, _option("--json", "PATH", "Write the JSON report; - for stdout.")]
Html = Annotated[Path | None, _option("--html", "PATH", "Write a self-contained web page.")]
Tables = Annotated[Path | None, _option("--tables", "DIR", "Write tidy CSV files here.")]
Plot = Annotated[
    Path | None, _option("--plot", "FILE", "Write the forest plot: .svg, .pdf or .png.")
]
Table = Annotated[
    Path | None, _option("--table", "FILE", "Write the subgroup table: .md, .tex or .docx.")
]
Baseline = Annotated[
    Path | None, _option("--baseline", "FILE", "Write Table 1: .md, .tex or .docx.")
]
Details = Annotated[
    bool, typer.Option("--details", "-d", help="Show every model, scale, pair, test and warning.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 5 if there are warnings.")]
Workers = Annotated[
    int | None, _option("--workers", "N", "Cores to use; all by default.", min=1, max=1024)
]
Scheduler = Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"hetu {__version__}")
        raise typer.Exit


@app.callback()
def _hetu(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Does the treatment work differently in different subgroups of observational data?"""


@app.command(
    epilog="Example: hetu test study.yaml --set trimming.threshold=0.05 --html report.html"
)
def test(
    config: Config,
    data: DataPath = None,
    settings: Settings = None,
    json: Json = None,
    html: Html = None,
    tables: Tables = None,
    plot: Plot = None,
    table: Table = None,
    baseline: Baseline = None,
    details: Details = False,
    quiet: Quiet = False,
    strict: Strict = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit, trim, weight, and test whether the effect differs between strata."""
    with _messages():
        from hetu_cli.config.loader import load_analysis
        from hetu_cli.run.local import available_cores

        study = load_analysis(config, settings or (), data)
        paths = study.outputs | _given(
            json=json, html=html, tables=tables, plot=plot, table=table, baseline=baseline
        )
        planned = _plan("test", paths, config, study.data_path)
        with planned.with_cores(workers or available_cores()) as outputs:
            with _runner(workers, scheduler, quiet) as runner:
                from hetu_cli.pipeline.analysis import run_test

                report = runner.recorded_in(run_test(study, runner, None, outputs.spared(details)))
            _deliver(report, outputs, details, quiet, strict)


@app.command(epilog="Example: hetu fit study.yaml --weights weights.csv")
def fit(
    config: Config,
    data: DataPath = None,
    settings: Settings = None,
    weights: Annotated[
        Path | None, _option("--weights", "FILE", "Write each row's weight, as CSV or .parquet.")
    ] = None,
    json: Json = None,
    html: Html = None,
    tables: Tables = None,
    baseline: Baseline = None,
    details: Details = False,
    quiet: Quiet = False,
    strict: Strict = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Settle the design: models, trimming and balance, without estimating effects."""
    with _messages():
        from hetu_cli.config.loader import load_analysis

        study = load_analysis(config, settings or (), data)
        # The config's own outputs hold the results of `hetu test`, which this must not replace.
        paths = _given(json=json, html=html, tables=tables, weights=weights, baseline=baseline)
        outputs = _plan("fit", paths, config, study.data_path)
        with _runner(workers, scheduler, quiet) as runner:
            from hetu_cli.pipeline.analysis import run_fit

            report, rows = run_fit(
                study,
                runner,
                weights is not None,
                baseline="baseline" not in outputs.spared(details),
            )
            report = runner.recorded_in(report)
        _deliver(report, outputs, details, quiet, strict, rows)


@app.command(epilog="Example: hetu simulate planning.yaml --replications 500 --html power.html")
def simulate(
    config: Config,
    replications: Annotated[
        int | None, _option("--replications", "N", "Replications in each cell.", min=1)
    ] = None,
    settings: Settings = None,
    json: Json = None,
    html: Html = None,
    tables: Tables = None,
    quiet: Quiet = False,
    strict: Strict = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Estimate the level and power of tests on a design that you describe."""
    with _messages():
        from hetu_cli.simulation.plan import load_plan

        count = [f"replications={replications}"] if replications else []
        plan = load_plan(config, [*(settings or ()), *count])
        paths = plan.outputs | _given(json=json, html=html, tables=tables)
        outputs = _plan("simulate", paths, config, None)
        with _runner(workers, scheduler, quiet, in_processes=True) as runner:
            from hetu_cli.simulation.run import run_simulation

            report = runner.recorded_in(run_simulation(plan, runner))
        _deliver(report, outputs, True, quiet, strict)


class Preset(StrEnum):
    paper = "paper"
    robust = "robust"
    learned = "learned"


@app.command(
    epilog="Example: hetu init study.csv --outcome y --treatment t --stratum s --preset learned"
)
def init(
    data: Annotated[Path, typer.Argument(help="The data file.", show_default=False)],
    outcome: Annotated[list[str] | None, _option("--outcome", "COLUMN", "Repeatable.")] = None,
    treatment: Annotated[str | None, _option("--treatment", "COLUMN", "Has two arms.")] = None,
    stratum: Annotated[list[str] | None, _option("--stratum", "COLUMN", "Repeat to cross.")] = None,
    treated: Annotated[str | None, _option("--treated", "LABEL", "The treated arm.")] = None,
    control: Annotated[str | None, _option("--control", "LABEL", "The control arm.")] = None,
    preset: Annotated[
        Preset | None,
        _option(
            "--preset", "NAME", "learned (recommended), robust or paper.", case_sensitive=False
        ),
    ] = None,
    robust: Annotated[bool, typer.Option("--robust", help="The same as --preset robust.")] = False,
    settings: Annotated[
        list[str] | None, _option("--set", "data.KEY=VALUE", "How to read the file; repeatable.")
    ] = None,
) -> None:
    """Print a commented config for a data file; without flags, list its columns."""
    with _messages():
        from hetu_cli.config.loader import load_data_options
        from hetu_cli.report.render.console import show_table
        from hetu_cli.starter.template import Roles, columns_table, write_config

        options = load_data_options(settings or ())
        if robust and preset not in (None, Preset.robust):
            raise ConfigError(f"--robust contradicts --preset {preset}.\nGive one of them.")
        preset = Preset.robust if robust else preset
        roles = {"--outcome": outcome, "--treatment": treatment, "--stratum": stratum}
        if outcome and treatment and stratum and treatment.strip():
            chosen = Roles(outcome, treatment.strip(), stratum, treated or None, control or None)
            text, guesses = write_config(data, options, chosen, preset or "paper")
            sys.stdout.buffer.write(text.encode())
            for guess in [*guesses, "Keep only covariates that were measured before treatment."]:
                _say(f"Check: {guess}")
        elif preset or any(roles.values()):
            lacking = " and ".join(flag for flag, value in roles.items() if not value)
            raise ConfigError(
                f"a config also needs {lacking}.\nhetu init {data} lists the columns."
            )
        else:
            show_table(process.Screen(), columns_table(data, options))


@app.command(epilog="Example: hetu example nsw")
def example(
    folder: Annotated[Path, typer.Argument(help="Where to put it.")] = Path("hetu-example"),
) -> None:
    """Copy the NSW job-training data and its config into a folder."""
    with _messages():
        from hetu_cli.starter.example import copy_example

        study, planning, *_ = copy_example(folder)
        print(
            f"Wrote the example to {folder}. Try:\n  hetu test {study}\n  hetu simulate {planning}"
        )


class SchemaKind(StrEnum):
    config = "config"
    report = "report"


@app.command(epilog="Example: hetu schema config > hetu.schema.json")
def schema(kind: Annotated[SchemaKind, typer.Argument(help="What it describes.")]) -> None:
    """Print the JSON Schema of configs or of reports."""
    with _messages():
        from hetu_cli.schemas import config_schema, report_schema

        print(json.dumps(config_schema() if kind == "config" else report_schema(), indent=2))


def _given(**paths: Path | None) -> dict[str, Path]:
    return {view: path for view, path in paths.items() if path is not None}


def _plan(command: str, paths: dict[str, Path], config: Path, data: Path | None) -> "Outputs":
    from hetu_cli.report.outputs import plan_outputs

    return plan_outputs(command, paths, {"the config": config, "the data": data})


@contextmanager
def _runner(
    workers: int | None, scheduler: str | None, quiet: bool, in_processes: bool = False
) -> Iterator["Threads"]:
    from hetu_cli.run.local import Processes, Threads

    with process.progress_bar(not quiet) as progress:
        if scheduler is None:
            runner = (Processes if in_processes else Threads)(workers, progress)
        else:
            from hetu_cli.run.cluster import Dask

            runner = Dask(scheduler, workers, progress)
        with runner:
            yield runner


def _deliver(
    report: "Document",
    outputs: "Outputs",
    details: bool,
    quiet: bool,
    strict: bool,
    weights: "Arrow | None" = None,
) -> None:
    """Files first, so that a closed pipe cannot cost a report."""
    from hetu_cli.report.render.terminal import show, show_warnings

    for remark in outputs.write(report, weights):
        _say(f"Warning: {remark}")
    errors = process.Screen(stderr=True)
    show_warnings(errors, report, details or quiet or outputs.takes_stdout)
    if not quiet and not outputs.takes_stdout:
        if report.warnings and errors.is_terminal:
            errors.print()
        show(process.Screen(), report, details)
    if failed := getattr(report, "not_analysed", None):
        named = (
            f"{f.stratified_by} ({f.treated})" if f.treated else f.stratified_by for f in failed
        )
        _say(
            f"Error: {listed(list(dict.fromkeys(named)))} could not be analysed. The rest was "
            "reported."
        )
        raise typer.Exit(StratumError.exit_code)
    if strict and not all(each.from_preset for each in report.warnings):
        _say("Error: there were warnings, and --strict is set. The reports were still written.")
        raise typer.Exit(WARNINGS_UNDER_STRICT)


def _say(message: str) -> None:
    """On a terminal, wrapped between words. In a log, each line stays whole for grep."""
    for line in map(printable, message.split("\n")):
        if sys.stderr.isatty() and not line.startswith("  "):
            width = min(process.Screen(stderr=True).width, 100)
            line = textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        with suppress(OSError):
            print(line, file=sys.stderr)


@contextmanager
def _messages() -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
        return
    except typer.Exit:
        raise
    except BrokenPipeError:
        raise typer.Exit(process.CLOSED_PIPE) from None
    except HetuError as error:
        message, code = str(error), error.exit_code
    except MemoryError:
        advice = "Lower --workers, use fewer terms, or spread the strata out with --scheduler."
        message, code = f"out of memory.\n{advice}", 1
    except OSError as error:
        message, code = f"{error}.\nCheck the free space, and where the output goes.", 1
    except Exception as error:
        if os.environ.get("HETU_DEBUG"):
            traceback.print_exc()
        advice = "Please report it, with what the command prints when HETU_DEBUG=1 is set."
        message, code = f"hetu has a bug ({type(error).__name__}: {error}).\n{advice}", 1
    _say(f"Error: {message}")
    raise typer.Exit(code)


def main() -> None:
    try:
        process.prepare()
        app(prog_name="hetu")
    except SystemExit as end:
        process.leave(end.code if isinstance(end.code, int) else int(end.code is not None))
    except process.Stopped as stop:
        _say("Interrupted. No report was left half written.")
        process.leave(stop.exit_code)

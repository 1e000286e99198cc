"""How the command behaves as a process: its streams, its signals and its end."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

from rich.console import Console

CLOSED_PIPE = 141  # what a shell reports for a command that SIGPIPE ended


class Stopped(BaseException):
    """Ctrl-C or SIGTERM arrived."""

    def __init__(self, number: int) -> None:
        self.exit_code = 128 + number


class Screen(Console):
    """A console that reads no markup in what it prints, and lets a closed pipe be noticed."""

    def __init__(self, stderr: bool = False) -> None:
        super().__init__(stderr=stderr, markup=False, highlight=False, emoji=False)
        if not self.is_terminal and "COLUMNS" not in os.environ:
            self.width = 80

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def prepare() -> None:
    # BLAS threads would only compete with ours, and each reserves memory as numpy loads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Importing the scientific libraries makes many objects and no garbage.
    gc.set_threshold(400_000)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)


def _stop(number: int, _: FrameType | None) -> NoReturn:
    signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once
    raise Stopped(number)


def leave(code: int) -> NoReturn:
    """End now, without waiting for threads that are still at work on other strata."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    atexit._run_exitfuncs()
    os._exit(code)


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[str, int, int], None] | None]:
    """A bar on stderr that leaves no trace; nothing at all unless stderr is a terminal."""
    if not wanted or not sys.stderr.isatty():
        yield None
        return
    from rich.progress import Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns(), TimeElapsedColumn()
    with Progress(*columns, console=Screen(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)

        def update(stage: str, done: int, total: int) -> None:
            if done:
                bar.update(task, completed=done)
            else:
                bar.reset(task, total=total, description=stage)

        yield update

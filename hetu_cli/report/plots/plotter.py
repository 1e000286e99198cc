"""Who draws the file of --plot: this process, or a second one.

matplotlib holds Python's lock, so a thread would gain nothing. A second process imports it during
the analysis, and draws while the other files are written.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from hetu_cli.report.tables.model import Table, text_of

Drawn = tuple[bytes, bool]  # the file, and whether the fonts had every character
# It is given the tables and the format, and gives a function that waits for the drawing.
Plotter = Callable[[Sequence[Table], str], Callable[[], Drawn]]


def this_process(tables: Sequence[Table], kind: str) -> Callable[[], Drawn]:
    from hetu_cli.report.plots.manuscript import forest_file

    return partial(forest_file, tables, kind)


@contextmanager
def second_process(kind: str) -> Iterator[Plotter]:
    """For one plot. If it fails in any way, this process draws, and so meets any error itself."""
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, kind],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except OSError:
        yield this_process
        return
    with child:
        try:
            yield partial(_send, child)
        except BaseException:
            child.kill()
            raise


def _send(
    child: subprocess.Popen[bytes], tables: Sequence[Table], kind: str
) -> Callable[[], Drawn]:
    assert child.stdin is not None
    with suppress(OSError), child.stdin:
        pickle.dump(list(map(_as_text, tables)), child.stdin)

    def answer() -> Drawn:
        assert child.stdout is not None
        with suppress(Exception):
            return pickle.load(child.stdout)
        return this_process(tables, kind)()

    return answer


def _as_text(table: Table) -> Table:
    """A number holds the function that formats it, which cannot be sent."""
    rows = [replace(row, cells=[text_of(c, minus="−") for c in row.cells]) for row in table.rows]
    return replace(table, rows=rows)


def _serve(kind: str) -> None:
    gc.disable()  # a short life, with many objects and little garbage
    from hetu_cli.report.plots.manuscript import forest_file, prepare

    prepare(kind)
    pickle.dump(forest_file(pickle.load(sys.stdin.buffer), kind), sys.stdout.buffer)
    sys.stdout.buffer.flush()
    gc.freeze()  # or it would look for garbage as it ends, while the command waits


if __name__ == "__main__":
    _serve(sys.argv[1])

"""The libraries' own threads, limited while hetu works and then put back as they were."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits


class _SingleBlas:
    """The limit is the whole process's, so of tasks that overlap, only the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._limits, self._users = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                _load_blas()
                self._limits.enter_context(threadpool_limits(1, "blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()


single_blas = _SingleBlas()


@contextmanager
def arrow_threads(count: int) -> Iterator[None]:
    """How many threads read a file."""
    import pyarrow as pa

    before = pa.cpu_count()
    pa.set_cpu_count(min(count, before))
    try:
        yield
    finally:
        pa.set_cpu_count(before)


def _load_blas() -> None:
    """Only a library that is loaded can be limited, and scipy has a BLAS apart from numpy's."""
    import numpy  # noqa: F401

    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":  # the command sets it, and saves this import
        import scipy.linalg  # noqa: F401

"""The libraries' own threads, limited while hetu works and then put back as they were."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

_lock, _limits, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def single_blas() -> Iterator[None]:
    """The limit is the whole process's, so of tasks that overlap, only the last lifts it."""
    global _users
    with _lock:
        if not _users:
            _load_blas()
            _limits.enter_context(_libraries(len(sys.modules)).limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limits.close()


@lru_cache(1)
def _libraries(modules: int) -> ThreadpoolController:
    """The search is slow beside a small analysis, and only a new module can add to them."""
    return ThreadpoolController()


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

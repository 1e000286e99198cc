import os
import subprocess
import sys

import pyarrow as pa
from threadpoolctl import threadpool_info, threadpool_limits

from hetu_cli.readers.convert import Converter
from hetu_cli.run.local import Threads, single_threaded
from tests.studies import ROOT, invoke


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_a_task_leaves_blas_as_it_found_it():
    import scipy.linalg  # noqa: F401

    with threadpool_limits(2, "blas"):
        assert single_threaded(blas_threads) == {1}
        assert blas_threads() == {2}
        first, second = Threads().__enter__(), Threads().__enter__()
        first.__exit__()
        assert blas_threads() == {1}
        second.__exit__()
        assert blas_threads() == {2}


def test_a_blas_that_loads_during_the_work_is_limited_too():
    script = """
from threadpoolctl import threadpool_info
from hetu_cli.run.local import Threads
with Threads():
    import scipy.linalg
    print(*{each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-c", script]
    assert subprocess.check_output(command, cwd=ROOT, env=environment).split() == [b"1"]


def test_parquet_is_read_on_as_many_cores_as_workers_says(study, frame, monkeypatch):
    seen, numbers, before = set(), Converter.numbers, pa.cpu_count()

    def watched(*arguments):
        seen.add(pa.cpu_count())
        return numbers(*arguments)

    monkeypatch.setattr(Converter, "numbers", watched)
    frame.to_parquet(path := study.with_name("data.parquet"))
    invoke("fit", study, "--data", path, "--workers=1")
    assert (seen, pa.cpu_count()) == ({1}, before)

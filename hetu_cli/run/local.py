"""Where work runs: in this process's threads, or in its child processes. See also `cluster`.

Every task computes with one BLAS thread, so the number of workers cannot change a result.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import TYPE_CHECKING, Self, TypeVar

from hetu_cli.errors import ResourceError
from hetu_cli.pipeline.runner import Answer, Held, Item, Runner, Value
from hetu_cli.run.threads import arrow_threads, single_blas

if TYPE_CHECKING:
    from hetu_cli.results.reports import Report
    from hetu_cli.results.simulation import SimulationReport

Reported = TypeVar("Reported", "Report", "SimulationReport")

# Called with a stage's name, the tasks done and the tasks in all.
Progress = Callable[[str, int, int], None]


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Threads(Runner):
    """Runs tasks in this process's threads."""

    def __init__(self, workers: int | None = None, progress: Progress | None = None) -> None:
        self.workers = workers or available_cores()
        self.progress: Progress = progress or (lambda *_: None)
        self.resources = ExitStack()
        self.threads = ThreadPoolExecutor(self.workers)
        self.resources.callback(self.threads.shutdown, wait=False, cancel_futures=True)

    def __enter__(self) -> Self:
        self.resources.enter_context(single_blas())
        self.resources.enter_context(arrow_threads(self.workers))
        return self

    def __exit__(self, *_: object) -> None:
        self.resources.close()

    def hold(self, stage: str, make: Callable[[], Value]) -> Held[Value]:
        self.progress(stage, 0, 1)
        return Held(make())

    def map(
        self, stage: str, task: Callable[[Item], Answer], items: Sequence[Item]
    ) -> list[Answer]:
        answers = self.threads.map(task, items) if self.workers > 1 else map(task, items)
        return self.collect(stage, answers, len(items))

    def recorded_in(self, report: Reported) -> Reported:
        """The report, with anything about its workers that it should hold."""
        return report

    def collect(self, stage: str, results: Iterable[Answer], total: int) -> list[Answer]:
        self.progress(stage, 0, total)
        done = []
        for result in results:
            done.append(result)
            self.progress(stage, len(done), total)
        return done


class Processes(Threads):
    """For many small tasks, which would spend their time waiting for Python's lock in threads."""

    def spread(
        self,
        stage: str,
        task: Callable[[Value, Item], Answer],
        held: Held[Value],
        items: Sequence[Item],
    ) -> list[Answer]:
        workers = min(self.workers, len(items))
        if workers < 2:
            return self.collect(stage, (task(held.here(), item) for item in items), len(items))
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(workers, context, initializer=_follow_parent)
        try:
            with _ctrl_c_held():
                sent = [_mailbox(pool.submit(single_threaded, task, held.here(), i)) for i in items]
            return self.collect(stage, map(_answer, sent), len(items))
        except BrokenProcessPool:
            raise ResourceError(
                "a worker process was killed, most likely for lack of memory.\nLower --workers."
            ) from None
        finally:
            for child in multiprocessing.active_children():
                child.terminate()
            pool.shutdown()


def _mailbox(future: Future[Answer]) -> SimpleQueue[Answer | BaseException]:
    """Where a task's answer or error will arrive.

    Waiting on the future itself takes a lock. A signal could leave that lock held, and the pool
    would then never shut down.
    """
    box: SimpleQueue[Answer | BaseException] = SimpleQueue()
    future.add_done_callback(lambda done: box.put(done.exception() or done.result()))
    return box


def _answer(box: SimpleQueue[Answer | BaseException]) -> Answer:
    answer = box.get()
    if isinstance(answer, BaseException):
        raise answer
    return answer


def single_threaded(task: Callable[..., Answer], *arguments: object) -> Answer:
    """Run a task in a worker process."""
    with single_blas():
        return task(*arguments)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Children started meanwhile inherit this, and so print no traceback if it comes early."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        wait([parent.sentinel] if parent else [])
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()

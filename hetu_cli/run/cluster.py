"""Running on an existing Dask cluster. Only `--scheduler` imports this."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import cycle
from typing import Any, Self

from hetu_cli.errors import ConfigError, HetuError, ResourceError, listed
from hetu_cli.notices import Notice, gravest_first, notice
from hetu_cli.pipeline.runner import Answer, Held, Item, Value
from hetu_cli.run.local import Progress, Reported, Threads, single_threaded
from hetu_cli.versions import __version__, library_versions

CONNECT_SECONDS = 4
# How long a cluster may be without any worker that can take a task.
IDLE_SECONDS = 20
# How long a scheduler that has accepted the connection may then leave a question unanswered.
SILENT_SECONDS = 60

# hetu's version and its libraries', or why it does not load.
_Installed = tuple[str, dict[str, str]] | Exception


class Dask(Threads):
    """Sends strata or replications to Dask workers. Dask reruns the tasks of a worker that dies."""

    is_remote = True

    def __init__(self, address: str, workers: int | None, progress: Progress | None) -> None:
        super().__init__(workers, progress)
        self.address = address
        # The versions of each library that differ, on some worker, from this process's.
        self.worker_versions: dict[str, list[str]] = {}
        self._checked: set[str] = set()

    def __enter__(self) -> Self:
        try:
            import distributed
        except ImportError:
            raise ResourceError(
                "--scheduler needs Dask, which is not installed.\nInstall hetu with its extra, "
                "hetu-cli[dask]; in a checkout, pip install '.[dask]'."
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self.distributed = distributed
        self.client = self._connect()
        self.resources.callback(self._close)
        try:
            with self._talking():
                self._patiently(self._check_scheduler)
                self._patiently(self._check_versions)
        except BaseException:
            self.resources.close()
            raise
        return super().__enter__()

    @property
    def notices(self) -> list[Notice]:
        own = library_versions()
        cases = [
            f"{name} {' or '.join(versions)} (here {own.get(name, 'none')})"
            for name, versions in self.worker_versions.items()
        ]
        finding = (
            f"Workers have other library versions: {listed(cases, quote=False)}. The last digits "
            "may differ from a local run's."
        )
        advice = "Install the same versions on every worker."
        return [notice("worker_versions", "warning", finding, advice)] if cases else []

    def recorded_in(self, report: Reported) -> Reported:
        """The report, with what the workers ran on."""
        return replace(
            report,
            provenance=replace(report.provenance, worker_libraries=self.worker_versions),
            warnings=gravest_first([*report.warnings, *self.notices]),
        )

    def _connect(self) -> Any:
        def connect() -> Any:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self.distributed.Client(
                    self.address, timeout=CONNECT_SECONDS, set_as_default=False
                )

        is_tls = self.address.lower().startswith(("tls:", "wss:"))
        if is_tls and not self._has_certificates():
            raise ConfigError(
                f"--scheduler {self.address} needs certificates, and Dask's configuration names "
                "none that can be read.\nSet distributed.comm.tls.ca-file, client.cert and "
                "client.key there, or as DASK_DISTRIBUTED__COMM__TLS__CA_FILE and so on."
            )
        try:
            return _in_background(connect).result(3 * CONNECT_SECONDS)
        except (ValueError, TypeError) as error:
            raise ConfigError(
                f"--scheduler {self.address} is not an address ({error}).\n"
                "Give the one that dask scheduler prints, such as tcp://127.0.0.1:8786."
            ) from None
        except Exception:
            trusts = ", and trusts these certificates" if is_tls else ""
            raise ResourceError(
                f"cannot reach the scheduler at {self.address} within {CONNECT_SECONDS} s.\n"
                f"Check the address, and that dask scheduler is running there{trusts}."
            ) from None

    def _has_certificates(self) -> bool:
        try:
            return bool(self.distributed.Security().get_connection_args("client")["ssl_context"])
        except (OSError, ValueError):
            return False

    def _close(self) -> None:
        with suppress(Exception):  # a scheduler that hangs will not say goodbye
            _in_background(lambda: self.client.close(CONNECT_SECONDS)).result(CONNECT_SECONDS)

    def hold(self, stage: str, make: Callable[[], Value]) -> Held[Value]:
        self.progress(stage, 0, 1)
        with self._talking():
            return Held(self.client.submit(_unseal, _Sealed(make), pure=False))

    def fetch(self, held: Held[Value], part: Callable[[Value], Answer]) -> Answer:
        with self._talking():
            return self._result(self.client.submit(_unseal, _Sealed(part), held.handle, pure=False))

    def spread(
        self,
        stage: str,
        task: Callable[[Value, Item], Answer],
        held: Held[Value],
        items: Sequence[Item],
    ) -> list[Answer]:
        with self._talking():
            on_cluster = isinstance(held.handle, self.distributed.Future)
            shared = _Sealed(task), held.handle if on_cluster else _Sealed(held.handle)
            # Left to itself, Dask queues every stratum on the worker that holds the cohort.
            workers = self._workers() if on_cluster else {}
            slots = sorted(
                (slot, name)
                for name, worker in workers.items()
                if worker["status"] == "running"
                for slot in range(worker["nthreads"])
            )
            hints = [{"workers": [worker], "allow_other_workers": True} for _, worker in slots]
            sent = [
                self.client.submit(_unseal, *shared, _Sealed(item), pure=False, **hint)
                for item, hint in zip(items, cycle(hints or [{}]))
            ]
            return self.collect(stage, map(self._result, sent), len(items))

    def _result(self, task: Any) -> Any:
        result = self._patiently(task.result)
        self._patiently(self._check_versions)  # a worker may have joined since
        return result

    def _patiently(self, call: Callable[[], Answer]) -> Answer:
        """Wait, but not for ever on a cluster where nothing can run, or a scheduler that hangs."""
        answer, last_seen = _in_background(call), time.monotonic()
        while not wait([answer], timeout=min(2, SILENT_SECONDS)).done:
            if self.client.status != "running":
                raise ConnectionError("the connection closed")
            workers = self._workers()
            paused = [name for name, each in workers.items() if each["status"] == "paused"]
            if (workers and not paused) or any(map(_is_busy, workers.values())):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > IDLE_SECONDS:
                raise self._stalled(paused)
        return answer.result()

    def _stalled(self, paused: list[str]) -> ResourceError:
        if paused:
            return ResourceError(
                f"nothing has run for {IDLE_SECONDS} s, since Dask has paused "
                f"{listed(paused, quote=False)} for lack of memory.\nRestart the workers with a "
                "higher dask worker --memory-limit."
            )
        return ResourceError(
            f"the scheduler at {self.address} has had no workers for {IDLE_SECONDS} s."
            f"\nStart some with dask worker {self.address}."
        )

    def _workers(self) -> dict[str, Any]:
        """What the scheduler knows of each worker. `scheduler_info` may give only the first few."""
        answer = _in_background(lambda: self.client.sync(self.client.scheduler.identity))
        if not wait([answer], timeout=SILENT_SECONDS).done:
            raise ResourceError(
                f"the scheduler at {self.address} accepted the connection, but has not answered "
                f"for {SILENT_SECONDS} s.\nRestart it, and run again."
            )
        return answer.result()["workers"]

    def _check_scheduler(self) -> None:
        """It unpacks each task before a worker does, and so needs hetu as well."""
        _libraries_of(f"the scheduler at {self.address}", self.client.run_on_scheduler(_probe()))

    def _check_versions(self) -> None:
        new = [worker for worker in self._workers() if worker not in self._checked]
        found = self.client.run(_probe(), workers=new, on_error="return") if new else {}
        self._checked.update(new)
        for worker, answer in found.items():
            if isinstance(answer, OSError):  # it has died since
                continue
            libraries = _libraries_of(f"the worker at {worker}", answer)
            for name, theirs in sorted(libraries.items() - library_versions().items()):
                self.worker_versions[name] = sorted({*self.worker_versions.get(name, []), theirs})

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except (HetuError, MemoryError):
            raise
        except self.distributed.KilledWorker:
            raise ResourceError(
                "a task killed every worker that tried it, most likely for lack of memory.\n"
                "A stratum must fit one worker: raise dask worker --memory-limit."
            ) from None
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError) or self.client.status != "running"
            if not lost:
                raise
            raise ResourceError(
                f"lost the scheduler at {self.address} during the run.\nCheck it, and run again."
            ) from None


def _is_busy(worker: dict[str, Any]) -> bool:
    """Even a paused worker finishes the task that it has begun, and hands its data to others."""
    tasks = worker["metrics"].get("task_counts", {})
    return bool(tasks.get("executing") or tasks.get("flight"))


def _probe() -> Callable[[], _Installed]:
    def installed() -> "_Installed":
        """Nested, so that it is sent whole to where there is no hetu."""
        try:
            from hetu_cli import versions

            return versions.__version__, versions.library_versions()
        except Exception as error:
            return RuntimeError(f"{type(error).__name__}: {error}")

    return installed


def _libraries_of(place: str, found: _Installed) -> dict[str, str]:
    if isinstance(found, Exception):
        fault = f"cannot load hetu ({found})"
    elif found[0] != __version__:
        fault = f"has version {found[0]} of hetu"
    else:
        return found[1]
    raise ResourceError(
        f"{place} {fault}.\nInstall hetu-cli[dask] {__version__}, as here, on the scheduler and on "
        "every worker, and restart them."
    )


def _in_background(call: Callable[[], Answer]) -> Future[Answer]:
    """In a thread that cannot keep the process alive, if the call never returns."""
    answer: Future[Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


class _Sealed:
    """Keeps Dask from taking a value apart in search of tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unseal(*arguments: Any) -> Any:
    return single_threaded(*(a.value if isinstance(a, _Sealed) else a for a in arguments))

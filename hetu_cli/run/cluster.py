"""Running on an existing Dask cluster. Only `--scheduler` imports this."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import cycle
from typing import Any, Self

from hetu_cli.errors import ConfigError, HetuError, ResourceError
from hetu_cli.pipeline.runner import Answer, Held, Item, Value
from hetu_cli.run.local import Progress, Threads, single_threaded
from hetu_cli.versions import __version__

CONNECT_SECONDS = 4
# How long a cluster may be without any worker, at the start or after losing them all.
IDLE_SECONDS = 20


class Cluster(Threads):
    """Sends strata or replications to Dask workers. Dask reruns the tasks of a worker that dies."""

    is_remote = True

    def __init__(self, address: str, workers: int | None, progress: Progress | None) -> None:
        super().__init__(workers, progress)
        self.address = address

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
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.client = distributed.Client(
                    self.address, timeout=CONNECT_SECONDS, set_as_default=False
                )
        except (ValueError, TypeError) as error:
            raise ConfigError(
                f"--scheduler {self.address} is not an address ({error}).\n"
                "Give the one that dask scheduler prints, such as tcp://127.0.0.1:8786."
            ) from None
        except Exception:
            raise ResourceError(
                f"cannot reach the scheduler at {self.address} within {CONNECT_SECONDS} s.\n"
                "Check the address, and that dask scheduler is running there."
            ) from None
        self.resources.callback(self.client.close, timeout=CONNECT_SECONDS)
        with self._talking():
            self._check_versions()
        return super().__enter__()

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
            threads = self.client.nthreads() if on_cluster else {}
            slots = sorted((slot, worker) for worker in threads for slot in range(threads[worker]))
            hints = [{"workers": [worker], "allow_other_workers": True} for _, worker in slots]
            sent = [
                self.client.submit(_unseal, *shared, _Sealed(item), pure=False, **hint)
                for item, hint in zip(items, cycle(hints or [{}]))
            ]
            return self.collect(stage, map(self._result, sent), len(items))

    def _result(self, task: Any) -> Any:
        """Wait for a task, but not for ever on a cluster that has no workers."""
        last_seen = time.monotonic()
        while True:
            try:
                return task.result(timeout=2)
            except TimeoutError:
                if self.client.status != "running":
                    raise ConnectionError("the connection closed") from None
                if self.client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > IDLE_SECONDS:
                    raise ResourceError(
                        f"the scheduler at {self.address} has had no workers for {IDLE_SECONDS} s."
                        f"\nStart some with dask worker {self.address}."
                    ) from None

    def _check_versions(self) -> None:
        def installed() -> str:  # nested, so that it is sent whole to a worker without hetu
            try:
                return str(__import__("hetu_cli").__version__)
            except ImportError:
                return "no version"

        for worker, version in self.client.run(installed, on_error="ignore").items():
            if version != __version__:
                raise ResourceError(
                    f"the worker at {worker} has {version} of hetu, and this is {__version__}.\n"
                    "Install the same version on the scheduler and on every worker."
                )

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


class _Sealed:
    """Keeps Dask from taking a value apart in search of tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unseal(*arguments: Any) -> Any:
    return single_threaded(*(a.value if isinstance(a, _Sealed) else a for a in arguments))

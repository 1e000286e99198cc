"""A real scheduler and real workers on 127.0.0.1. Run by `make test-cluster`."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client, get_worker

from hetu_cli.run.cluster import Dask
from hetu_cli.versions import library_versions
from tests.studies import HETU, ROOT, invoke, invoke_json, make_frame, warnings_of

pytestmark = pytest.mark.cluster

SIMULATION = ["simulate", ROOT / "configs/simulation/level.yaml", "--set=grid.n=200"]


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder, self.address, self.workers = stack, folder, free_address(), {}
        self.scheduler = self.start("scheduler", "--host", self.address)
        self.client = stack.enter_context(Client(self.address, timeout=60, set_as_default=False))

    def start(self, role, *arguments):
        local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", role, *arguments, *local]
        process = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def fill(self):
        """Bring the cluster to two workers."""
        while len(self.workers) < 2:
            options = "--host 127.0.0.1 --no-nanny --nthreads 1".split()
            process = self.start("worker", self.address, *options)
            self.workers[process.pid] = process
        self.client.wait_for_workers(2, timeout=60)

    def kill_a_busy_worker(self, run):
        pids = self.client.run(os.getpid)
        while run.poll() is None:
            for worker, tasks in self.client.processing().items():
                if (
                    any(len(self.client.processing()[other]) for other in pids if other != worker)
                    and tasks
                ):
                    victim = self.workers.pop(pids[worker])
                    victim.kill()
                    victim.wait()
                    return
            time.sleep(0.01)
        pytest.fail("the run ended before both workers were busy")


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


@pytest.fixture
def cluster(started):
    started.fill()
    return started


def save(study, kind, rows=300):
    frame = make_frame(rows, "abcdef").assign(
        g=lambda f: (f.index % 3).map("g{}".format), c=lambda f: f.index % 45
    )
    frame.loc[::17, "x"] = None
    path = study.with_name(kind)
    if kind == "text":
        frame.to_csv(path)
    else:
        frame.to_parquet(
            path, row_group_size=rows, partition_cols=["s"] if kind == "folder" else None
        )
    return ["--data", path]


@pytest.mark.parametrize("kind", ["file", "folder", "text"])
def test_results_equal_the_local_ones(cluster, study, monkeypatch, kind):
    monkeypatch.chdir(study.parent)  # the workers are elsewhere, and must still find the file
    save(study, kind)
    settings = [
        "derive.w=scale(z)",
        "filter=z > 21",
        "covariates=[x, w, g]",
        "cluster=c",
        "propensity.overall=x",
    ]
    flags = [
        study,
        "--data",
        kind,
        *(f"--set={each}" for each in [*settings, "trimming.overlap=both"]),
    ]
    assert invoke_json("test", *flags, "--scheduler", cluster.address) == invoke_json(
        "test", *flags
    )
    weights = ["fit", *flags, "--weights", "-"]
    assert invoke(*weights, "--scheduler", cluster.address).stdout == invoke(*weights).stdout


def test_learned_terms_equal_the_local_ones(cluster, study):
    flags = [
        "test",
        study,
        *save(study, "file", rows=60),
        "--set=preset=learned",
        "--set=cluster=c",
    ]
    local = invoke_json(*flags)
    assert local["results"][0]["learning"]
    assert invoke_json(*flags, "--scheduler", cluster.address) == local


def test_a_refusal_on_a_worker_keeps_its_message_and_exit_code(cluster, study):
    for flag, code in [
        ("--set=outcome=w", 2),
        ("--data=absent", 3),
        ("--set=trimming.threshold=0.499", 4),
    ]:
        remote = invoke("test", study, flag, "--scheduler", cluster.address, code=code).stderr
        assert (
            remote.splitlines()[-1]
            == invoke("test", study, flag, code=code).stderr.splitlines()[-1]
        )


@pytest.mark.parametrize("kind", ["file", "folder", "simulation"])
def test_a_worker_killed_during_the_run_changes_nothing(cluster, study, kind):
    arguments = [*SIMULATION, "--replications=150", "--workers=1"]
    if kind != "simulation":
        arguments = [
            "test",
            study,
            *save(study, kind, rows=60_000),
            "--set=test.adjust_outcome=true",
        ]
    command = [
        *HETU,
        *map(str, arguments),
        "--json",
        study.with_name("r.json"),
        "--scheduler",
        cluster.address,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        cluster.kill_a_busy_worker(run)
    assert run.returncode == 0
    assert json.loads(study.with_name("r.json").read_text()) == invoke_json(*arguments)


def test_an_unreachable_scheduler(study, monkeypatch):
    monkeypatch.setattr("hetu_cli.run.cluster.CONNECT_SECONDS", 1)
    assert "cannot reach" in invoke("test", study, "--scheduler", free_address(), code=1).stderr


def test_a_scheduler_with_no_workers(study, tmp_path, monkeypatch):
    monkeypatch.setattr("hetu_cli.run.cluster.IDLE_SECONDS", 1)
    with ExitStack() as stack:
        address = Cluster(stack, tmp_path).address
        assert "no workers" in invoke("test", study, "--scheduler", address, code=1).stderr


def test_a_port_that_accepts_and_says_nothing(study, monkeypatch):
    monkeypatch.setattr("hetu_cli.run.cluster.CONNECT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "cannot reach" in invoke("test", study, "--scheduler", address, code=1).stderr


def test_a_scheduler_that_hangs_once_connected(study, tmp_path, monkeypatch):
    monkeypatch.setattr("hetu_cli.run.cluster.SILENT_SECONDS", 1)
    with ExitStack() as stack:
        own, hold = Cluster(stack, tmp_path), Dask.hold

        def hang(*arguments):
            own.scheduler.send_signal(signal.SIGSTOP)
            stack.callback(own.scheduler.send_signal, signal.SIGCONT)
            return hold(*arguments)

        monkeypatch.setattr(Dask, "hold", hang)
        run = invoke("test", study, "--scheduler", own.address, code=1)
        assert "has not answered for 1 s" in run.stderr


def test_tls_without_certificates(study):
    address = free_address().replace("tcp", "tls")
    assert "certificates" in invoke("test", study, "--scheduler", address, code=2).stderr


def test_data_on_a_pipe(cluster, study):
    run = invoke("test", study, "--data", "/dev/stdin", "--scheduler", cluster.address, code=2)
    assert "leave out --scheduler" in run.stderr


def test_workers_with_other_versions(cluster, study, monkeypatch):
    theirs, command = library_versions(), ["test", study, "--scheduler", cluster.address]
    with monkeypatch.context() as patch:
        patch.setattr("hetu_cli.run.cluster.library_versions", lambda: theirs | {"numpy": "0.1"})
        document = invoke_json(*command)
    assert document["provenance"]["worker_libraries"] == {"numpy": [theirs["numpy"]]}
    assert "(here 0.1)" in warnings_of(document, "worker_versions")[0]["message"]
    assert not warnings_of(invoke_json(*command), "worker_versions")


@pytest.fixture
def own(tmp_path):
    """A cluster that the test may spoil."""
    with ExitStack() as stack:
        (cluster := Cluster(stack, tmp_path)).fill()
        yield cluster


def pause(cluster, worker):
    """Until the scheduler hears of it, it could still send a task, which would then never start."""

    def lower_the_limit(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9

    cluster.client.run(lower_the_limit, workers=[worker])
    deadline = time.monotonic() + 60
    while cluster.client.scheduler_info()["workers"][worker]["status"] != "paused":
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_workers_that_are_paused_for_memory(own, study, monkeypatch):
    command, first = ["test", study, "--scheduler", own.address], min(own.client.nthreads())
    pause(own, first)
    assert invoke_json(*command) == invoke_json("test", study)
    # Only now: a new worker looks idle for the seconds in which it imports the libraries.
    monkeypatch.setattr("hetu_cli.run.cluster.IDLE_SECONDS", 1)
    with Dask(own.address, 1, None) as runner:  # a task that has begun is waited for

        def work():
            get_worker().memory_manager.memory_pause_fraction = 1e-9
            time.sleep(5)
            return "done"

        assert runner._result(runner.client.submit(work)) == "done"
    message = invoke(*command, code=1).stderr
    assert all(word in message for word in ("paused", first, "--memory-limit"))


def test_a_worker_or_a_scheduler_that_cannot_load_hetu(own, study):
    def spoil():
        import hetu_cli.versions

        hetu_cli.versions.library_versions = lambda: open("lost-metadata")  # noqa: SIM115

    command, first = ["test", study, "--scheduler", own.address], min(own.client.nthreads())
    own.client.run(spoil, workers=[first])
    message = invoke(*command, code=1).stderr
    assert f"worker at {first}" in message and "lost-metadata" in message
    own.client.run_on_scheduler(lambda: sys.modules.update(hetu_cli=None))
    message = invoke(*command, code=1).stderr
    assert f"scheduler at {own.address}" in message and "Install hetu-cli[dask]" in message


def test_a_missing_extra(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "hetu-cli[dask]" in invoke("test", study, "--scheduler", free_address(), code=1).stderr


def test_nothing_connects_without_a_scheduler(study, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", pytest.fail)
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", free_address())
    assert invoke_json("test", study)["results"]


def test_table_one_the_average_and_several_arms_equal_the_local_ones(cluster, study):
    settings = [
        "derive={arm: t * (1 + (c > 22)), days: abs(y) + 0.1, cause: (z > 25) + (z > 45)}",
        "treatment={column: arm, treated: [1, 2], control: 0}",
        "outcome={time: days, event: cause, positive: 1, competing: [2]}",
        'filter=s != "f" or t == 0',
        "thin_strata=omit",
    ]
    flags = ["test", study, *save(study, "file"), *(f"--set={each}" for each in settings)]
    for view in ("--json", "--baseline"):
        local = invoke(*flags, view, "-").stdout
        assert invoke(*flags, view, "-", "--scheduler", cluster.address).stdout == local != ""

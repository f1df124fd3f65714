import os
import signal
import socket
import sys
import threading
import time
from concurrent import futures
from pathlib import Path

import attrs
import dask
import numpy as np
import pytest
from distributed import Client, Future, KilledWorker

import sojourn
from sojourn.plugin import ContinuousLaw
from sojourn_dask import Dask

MODEL = sojourn.example("two-state-weibull")


def simulate(executor):
    return MODEL.transient([1], solver="simulation", seed=1, executor=executor)


@attrs.frozen
class Deadly(ContinuousLaw):
    """An exponential law. The first worker to draw a full batch from it dies, and leaves its number."""

    grave: str
    parent: int

    def cdf(self, t):
        return -np.expm1(-t)

    def sample(self, rng, size):
        if os.getpid() != self.parent and size > 10_000 and not os.path.exists(self.grave):
            Path(self.grave).write_text(str(os.getpid()))
            os._exit(1)
        return rng.exponential(size=size)


def test_a_worker_lost_in_mid_run_loses_no_result(own_cluster, tmp_path):
    law = Deadly(str(tmp_path / "grave"), os.getpid())
    model = sojourn.Model(sojourn.States({"driving": sojourn.State(time=law, to="done")}))
    question = {
        "to": "done",
        "times": [1, 2],
        "solver": "simulation",
        "seed": 3,
        "tolerance": 1e-3,
        "budget": 100,
    }
    own_cluster.scale(2)
    with Client(own_cluster, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        before = set(client.run(os.getpid).values())
        result = model.passage(**question, executor=f"dask={own_cluster.scheduler_address}")
        assert int((tmp_path / "grave").read_text()) in before - set(client.run(os.getpid).values())
    alone = model.passage(**question, workers=1)
    assert (result.cdf.tolist(), result.mean, result.error) == (alone.cdf.tolist(), alone.mean, alone.error)


def test_a_failing_task_fails_alone(cluster):
    with Dask().open(None, cluster.scheduler_address) as executor:
        bad, good = executor.submit(divmod, 1, 0), executor.submit(int, "ff", base=16)
        assert isinstance(bad.exception(60), ZeroDivisionError)
        assert good.result(60) == 255


def test_a_fetch_that_never_ends_holds_up_no_other(cluster, monkeypatch):
    stuck, over = threading.Event(), threading.Event()
    with Dask().open(None, cluster.scheduler_address) as executor:
        with monkeypatch.context() as patch:
            patch.setattr(Future, "result", lambda _: (stuck.set(), over.wait(120)))
            executor.submit(abs, -1)
            assert stuck.wait(60)
        try:
            assert executor.submit(abs, -2).result(60) == 2
        finally:
            over.set()


def test_local_workers_leave_ctrl_c_to_the_command():
    with Dask().open(1, None) as executor:
        assert executor.submit(signal.getsignal, signal.SIGINT).result(60) == signal.SIG_IGN


def test_a_task_that_keeps_killing_workers_fails_alone(own_cluster):
    own_cluster.scheduler.allowed_failures = 0
    own_cluster.scale(2)
    own_cluster.wait_for_workers(2, timeout=120)
    with Dask().open(None, own_cluster.scheduler_address) as executor:
        assert isinstance(executor.submit(os._exit, 1).exception(60), KilledWorker)
        assert executor.submit(abs, -2).result(60) == 2


@pytest.mark.parametrize("lose", ["scheduler", "workers"])
def test_a_lost_cluster_breaks_the_executor_instead_of_hanging(own_cluster, lose):
    own_cluster.scale(1)
    own_cluster.wait_for_workers(1, timeout=120)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        Dask().open(None, own_cluster.scheduler_address) as executor,
    ):
        running = [executor.submit(time.sleep, 1) for _ in range(50)]
        own_cluster.close() if lose == "scheduler" else own_cluster.scale(0)
        assert isinstance(running[-1].exception(60), futures.BrokenExecutor)
        with pytest.raises(futures.BrokenExecutor):
            executor.submit(abs, 1)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("listening", [False, True], ids=["refusing", "silent"])
def test_a_scheduler_that_does_not_answer(listening):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        with pytest.raises(
            sojourn.InputError, match=f"the Dask scheduler at {address} did not answer within 1 s"
        ):
            simulate(f"dask={address}")


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:port", "pigeon://127.0.0.1:1"])
def test_an_unreadable_address(address):
    with pytest.raises(sojourn.InputError, match="as a scheduler's address"):
        simulate(f"dask={address}")


def test_tls_without_certificates(own_cluster):
    with pytest.raises(sojourn.InputError, match="TLS configuration"):
        simulate(f"dask={own_cluster.scheduler_address.replace('tcp', 'tls')}")


def test_a_scheduler_without_workers(own_cluster, impatient):
    with pytest.raises(sojourn.InputError, match="has had no worker for 1 s"):
        simulate(f"dask={own_cluster.scheduler_address}")


def write_plugin(folder, version):
    info = folder / f"acme_laws-{version}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: acme-laws\nVersion: {version}\n")
    (info / "entry_points.txt").write_text("[sojourn]\nlaws = acme_laws\n")
    (folder / "acme_laws.py").write_text(
        "from sojourn.plugin import hookimpl\n\n@hookimpl\ndef sojourn_distributions():\n    return []\n"
    )
    return str(folder)


def test_a_plugin_that_differs_on_the_workers(cluster, tmp_path, monkeypatch):
    executor = f"dask={cluster.scheduler_address}"
    with Client(cluster, set_as_default=False) as client:
        monkeypatch.syspath_prepend(write_plugin(tmp_path / "here", "2.0"))
        with pytest.raises(
            sojourn.InputError, match=r"worker at tcp://\S+ lacks acme-laws. Install acme-laws 2.0"
        ):
            simulate(executor)
        there = write_plugin(tmp_path / "there", "1.0")
        client.run(lambda: sys.path.append(there))
        try:
            with pytest.raises(sojourn.InputError, match=r"has acme-laws 1\.0"):
                simulate(executor)
            monkeypatch.undo()
            with pytest.warns(sojourn.PluginWarning, match="workers have acme-laws"):
                simulate(executor)
        finally:
            client.run(lambda: sys.path.remove(there))

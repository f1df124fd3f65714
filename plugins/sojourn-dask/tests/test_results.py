"""One seed gives what one core gives."""

import json
import subprocess
import sys

import numpy as np
import pytest
from distributed import Client, get_task_stream

import sojourn

TERMINAL = sojourn.example("terminal-weibull")


def simulation(**options):
    return TERMINAL.transient([1, 5, 20], solver="simulation", seed=7, **options).availability.tolist()


def sweep(**options):
    model = sojourn.example("two-state-exponential")
    result = sojourn.sweep(model, {"working/time/rate": [0.1, 0.105, -1, 0.11]}, of="availability", **options)
    return result.to_dict()["rows"]


def bootstrap(**options):
    stays = np.random.default_rng(1).gamma(3, 2, 80)
    log = {"id": list(range(80)), "from": ["driving"] * 80, "to": ["done"] * 80, "duration": stays}
    return sojourn.fit(log, dist="gamma", bootstrap=40, seed=7, **options).to_dict()["bootstrap"]


@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
@pytest.mark.parametrize("work", [simulation, sweep, bootstrap])
def test_a_cluster_gives_the_same_result(cluster, work):
    with Client(cluster, set_as_default=False) as watcher, get_task_stream(watcher) as tasks:
        on_cluster = work(executor=f"dask={cluster.scheduler_address}")
    assert len(tasks.data) > 1
    assert on_cluster
    np.testing.assert_equal(on_cluster, work(workers=1))


def test_the_command_line_starts_a_local_cluster_quietly():
    question = "transient terminal-weibull --at 1,5,20 --solver simulation --seed 7 --format json"
    command = [sys.executable, "-m", "sojourn", *question.split(), "--executor", "dask", "--workers", "2"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["availability"] == simulation(workers=1)


def test_finding_the_plugin_does_not_import_dask():
    code = "import sojourn, sys; sojourn.example('warsaw-stockholm').steady(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert "sojourn_dask" in modules
    assert "dask" not in modules

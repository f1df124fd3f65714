import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor

import pytest

from sojourn import InputError, SojournWarning, _parallel
from sojourn._parallel import run_tasks
from sojourn._questions import Settings


def run(function, tasks, **settings):
    found = dict(run_tasks(function, tasks, Settings(**settings), "testing"))
    return [found[index] for index in range(len(found))]


def test_small_work_stays_in_this_process_and_reports_progress():
    shares = []
    pids = run(lambda _: os.getpid(), range(4), progress=lambda _, share: shares.append(share))
    assert pids == [os.getpid()] * 4
    assert shares == [0.25, 0.5, 0.75, 1]


def test_long_work_moves_to_other_processes(monkeypatch):
    monkeypatch.setattr(_parallel, "WORTH_A_POOL", 0.01)
    monkeypatch.setattr(_parallel, "cores", lambda: 2)
    pids = run(lambda pause: time.sleep(pause) or os.getpid(), [0.2, 0.2, 0, 0, 0])
    assert pids[0] == os.getpid() != pids[-1]


@pytest.mark.parametrize("executor", [None, "serial", "processes"])
def test_a_failing_task_loses_no_other_and_warnings_come_back(executor):
    def invert(x):
        if x == 4:
            warnings.warn("four", SojournWarning, stacklevel=1)
        return 1 / x

    with pytest.warns(SojournWarning, match="four"):
        first, failed, last = run(invert, [2, 0, 4], executor=executor)
    assert (first, last) == (0.5, 0.25)
    assert isinstance(failed, ZeroDivisionError)


def test_a_task_that_kills_its_worker_loses_no_other():
    results = run(lambda x: os._exit(1) if x == 2 else x, range(7), executor="processes", workers=2)
    assert isinstance(results.pop(2), BrokenExecutor)
    assert results == [0, 1, 3, 4, 5, 6]


def test_a_named_executor_takes_even_one_task_and_pools_do_not_nest():
    def outer(_):
        inner = run_tasks(lambda _: os.getpid(), range(2), Settings(executor="processes"), "")
        return {os.getpid(), *(pid for _, pid in inner)}

    (pids,) = run(outer, [0], executor="processes", workers=1)
    assert len(pids) == 1
    assert os.getpid() not in pids


def test_work_that_cannot_be_pickled_runs_here():
    lock = threading.Lock()
    assert run(lambda x: (lock.locked(), x), range(3), workers=2) == [(False, 0), (False, 1), (False, 2)]
    with pytest.warns(SojournWarning, match="cannot be sent"):
        assert run(lambda held: held.locked(), [lock], executor="processes") == [False]


def test_work_that_the_workers_cannot_load():
    class Missing:
        def __reduce__(self):
            return __import__, ("a_plugin_that_is_not_installed",)

    assert run(lambda _: 1, [Missing(), Missing()], workers=2) == [1, 1]
    with pytest.raises(InputError, match=r"a_plugin_that_is_not_installed.*Install"):
        run(lambda _: 1, [Missing()], executor="serial")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"executor": "proceses"}, "Did you mean 'processes'"),
        ({"executor": "serial=here"}, "takes no address"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run(abs, [1], **settings)


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
def test_a_script_without_a_main_guard_runs_once_and_stops_cleanly(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import signal, time\n"
        "from sojourn._parallel import run_tasks\n"
        "from sojourn._questions import Settings\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('began', flush=True)\n"
        "try:\n"
        "    for _ in run_tasks(time.sleep, [0, 600, 600], Settings(workers=1, executor='processes'), ''):\n"
        "        print('finished one', flush=True)\n"
        "except KeyboardInterrupt:\n"
        "    print('stopped')\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], start_new_session=True, **pipes) as child:
        assert [child.stdout.readline(), child.stdout.readline()] == ["began\n", "finished one\n"]
        os.killpg(child.pid, signal.SIGINT)
        assert child.communicate(timeout=60) == ("stopped\n", "")

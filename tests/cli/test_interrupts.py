"""Ctrl-C stops a command wherever it lands."""

import subprocess
import sys

SCRIPT = """
import signal, time
import sojourn
from sojourn._cli import main

class Interrupted:
    def __del__(self):
        raise KeyboardInterrupt

def long_run(*arguments, **options):
    Interrupted()
    for _ in range(2000):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
sojourn.Model.steady = long_run
main(["steady", "two-state-exponential"])
"""


def test_an_interrupt_inside_a_finaliser_is_not_lost():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr.strip()) == (130, "interrupted")

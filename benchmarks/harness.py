"""What the benchmarks share: timing, peak memory and the table of results."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    measured: str
    target: str
    holds: bool


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The least wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def in_new_process(command: Sequence[str]) -> tuple[str, float]:
    """A command's output and its peak memory in MiB."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return output, usage.ru_maxrss / 1024


def show(rows: Iterable[Row]) -> None:
    print("| work | measured | target | holds |\n| --- | --- | --- | --- |")
    for row in rows:
        print(f"| {row.work} | {row.measured} | {row.target} | {'yes' if row.holds else 'no'} |", flush=True)

"""From how much work a Dask cluster on this machine beats one core. Needs plugins/sojourn-dask."""

from __future__ import annotations

import logging
import math
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import LocalCluster
from harness import Row, best_time, show

import sojourn

SMALL, LARGE = 0.5, 20.0
"""Seconds of work on one core, roughly."""


def simulate(tolerance: float, **options: Any) -> tuple[float, list[float]]:
    """The seconds taken, and the answer."""
    answer = []

    def work() -> None:
        model = sojourn.example("terminal-weibull")
        result = model.transient(
            [500], solver="simulation", seed=1, tolerance=tolerance, budget=600, **options
        )
        answer.extend(result.availability)

    return best_time(work, repeats=1), answer


def compare(work: str, alone: dict[float, tuple[float, list[float]]], **options: Any) -> Row:
    """A cluster's time is a fixed part plus a share of the work, which two sizes settle."""
    there = [simulate(tolerance, **options) for tolerance in alone]
    same = [answer for _, answer in there] == [answer for _, answer in alone.values()]
    (small, _), (large, _) = alone.values()
    (small_there, _), (large_there, _) = there
    share = (large_there - small_there) / (large - small)
    even = max(small_there - share * small, 0.0) / (1 - share) if share < 1 else math.inf
    verdict = f"pays from {even:.1f} s" if even < math.inf else "does not pay"
    measured = f"{small:.1f} s → {small_there:.1f} s, {large:.1f} s → {large_there:.1f} s: {verdict}"
    return Row(f"simulation, one core → {work}", measured, "the same result", same)


def run() -> list[Row]:
    simulate(0.005, workers=1)
    seconds, _ = simulate(0.002, workers=1)
    # The number of runs goes with the inverse square of the tolerance.
    tolerances = [0.002 * math.sqrt(seconds / size) for size in (SMALL, LARGE)]
    alone = {tolerance: simulate(tolerance, workers=1) for tolerance in tolerances}
    rows = [
        compare(f"the built-in pool of {CPU_COUNT}", alone, executor="processes"),
        compare(f"a new Dask cluster of {CPU_COUNT}", alone, executor="dask"),
    ]
    # As the extension's README advises.
    dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
    with LocalCluster(
        n_workers=CPU_COUNT,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        executor = f"dask={cluster.scheduler_address}"
        simulate(0.005, executor=executor)
        return [*rows, compare(f"a running Dask cluster of {CPU_COUNT}", alone, executor=executor)]


if __name__ == "__main__":
    show(run())

"""Simulating the Weibull terminal, beside SimPy. Both estimate the state probabilities at the same times."""

from __future__ import annotations

import bisect
import itertools
import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import Row, best_time, show

import sojourn

MODEL = Path(__file__).parents[1] / "tests" / "cases" / "terminal-weibull.toml"
TIMES = [24.0, 168.0, 720.0]
LAWS = [(1.02, 0.269), (1.01, 0.26), (1.014, 0.266), (0.985, 1.538), (1.021, 0.833)]
"""Shape and coefficient of standby, dislocation, transshipment, maintenance and repair."""
ONWARD = [{1: 0.8, 2: 0.16, 3: 0.04}, {0: 0.98, 4: 0.02}, {0: 0.99, 4: 0.01}, {0: 1.0}, {0: 1.0}]
SIMPY_RUNS = 2000


def by_simpy() -> tuple[int, float]:
    """The number of events, and the share of runs on standby at the last time."""
    import simpy

    rng, events, standby = random.Random(1), 0, 0
    laws = [(coefficient ** (-1 / shape), shape) for shape, coefficient in LAWS]
    forks = [(list(onward), list(itertools.accumulate(onward.values()))[:-1]) for onward in ONWARD]
    state = 0

    def terminal(environment: Any) -> Iterator[Any]:
        nonlocal events, state
        while True:
            events += 1
            yield environment.timeout(rng.weibullvariate(*laws[state]))
            targets, limits = forks[state]
            state = targets[bisect.bisect(limits, rng.random())] if limits else targets[0]

    for _ in range(SIMPY_RUNS):
        state, environment = 0, simpy.Environment()
        environment.process(terminal(environment))
        for time in TIMES:
            environment.run(until=time)
        standby += state == 0
    return events, standby / SIMPY_RUNS


def by_sojourn() -> Any:
    return sojourn.load(MODEL).transient(TIMES, solver="simulation", seed=1, workers=1)


def run() -> list[Row]:
    events, standby = by_simpy()
    result = by_sojourn()
    agrees = abs(result.probabilities["yard/standby"][-1] - standby) < 2 / math.sqrt(SIMPY_RUNS)
    # Both make the same events in a run, and the simulator's error gives a floor on its number of runs.
    share = result.probabilities["yard/standby"]
    runs = np.max(share * (1 - share)) * (2.5758 / result.error) ** 2 - 7
    theirs = events / best_time(by_simpy, 3)
    ours = runs * events / SIMPY_RUNS / best_time(by_sojourn, 3)
    measured = (
        f"{ours / 1e6:.1f} million events a second; SimPy {theirs / 1e6:.2f}; {ours / theirs:.0f} times"
    )
    target = "30 times SimPy's events a second"
    return [
        Row("simulating the terminal, on one core", measured, target, bool(agrees and ours >= 30 * theirs))
    ]


if __name__ == "__main__":
    show(run())

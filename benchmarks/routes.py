"""Routes of 1,000 and 10,000 different legs with disruptions: the moments and the delivery curve."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

import numpy as np
from harness import Row, in_new_process, show

from sojourn import Law, Model, Road, Route
from sojourn_plugins.distributions import Gamma, Lognormal

DURATIONS: dict[str, Callable[[float], Law | float]] = {
    "gamma": lambda mean: Gamma(mean=mean, sd=mean / 8),
    "fixed": lambda mean: mean,
    "lognormal": lambda mean: Lognormal(mean=mean, sd=mean / 8),
}


def seconds(kind: str, legs: int) -> float:
    """Building, composing and solving."""
    draws = np.random.default_rng(legs).uniform(0.5, 1.5, (legs, 3))
    began = time.perf_counter()
    phases = {
        f"leg-{number}": Road(
            duration=DURATIONS[kind](6 * length),
            disruption_rate=0.01 * risk,
            failure_rate=1e-6,
            recovery=Gamma(shape=2, mean=3 * delay),
        )
        for number, (length, risk, delay) in enumerate(draws)
    }
    model = Model(Route(phases))
    trip = model.passage("done")
    curve = model.passage("done", times=trip.mean + trip.sd * np.linspace(-4, 4, 50), budget=300)
    if not curve.within_tolerance:
        raise RuntimeError(curve.remark)
    return time.perf_counter() - began


def run() -> list[Row]:
    rows = []
    for kind in DURATIONS:
        (short, little), (long, much) = (
            in_new_process([sys.executable, __file__, kind, n]) for n in ("1000", "10000")
        )
        slower, larger = float(long) / float(short), much / little
        memory = f"{larger:.1f} times the memory ({much:.0f} MiB)"
        measured = f"{slower:.1f} times the time ({float(long):.1f} s), {memory}"
        holds = slower <= 15 and larger <= 15 and much < 1024
        rows.append(Row(f"10,000 against 1,000 {kind} legs", measured, "15 times, under 1 GiB", holds))
    return rows


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(seconds(sys.argv[1], int(sys.argv[2])))
    else:
        show(run())

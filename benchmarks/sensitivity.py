"""All the derivatives of a 1,000-leg route, against one solve.

A solve is what a changed parameter costs without the adjoint: building the model from its description,
composing it, and answering the question. The sensitivity starts from that description too.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import Row, best_time, show

import sojourn

LEGS = 1_000
QUESTIONS: dict[str, Callable[[sojourn.Model], object]] = {
    "mean": lambda model: model.passage("done", "failed"),
    "availability": lambda model: model.steady(),
}


def _paper_leg(size: Callable[[float], float]) -> dict[str, Any]:
    return {"duration": size(8), "recovery": {"dist": "erlang", "shape": 2, "rate": size(0.5)}}


def _random_leg(size: Callable[[float], float]) -> dict[str, Any]:
    return {
        "duration": {"dist": "gamma", "mean": size(8), "sd": size(1)},
        "recovery": {"dist": "lognormal", "mean": size(2), "sd": size(1)},
    }


def route(leg: Callable[[Callable[[float], float]], dict[str, Any]], legs: int = LEGS) -> sojourn.Model:
    rng = np.random.default_rng(1)

    def size(typical: float) -> float:
        return typical * rng.uniform(0.5, 1.5)

    roads = {
        f"leg-{k}": sojourn.Road(
            **leg(size),
            failure_rate=size(2e-5),
            disruption_rate=size(0.01),
            disrupted_failure_rate=size(3e-5),
        )
        for k in range(legs)
    }
    renewal = sojourn.Phase(sojourn.Repair(duration=48), on={"done": "leg-0"})
    whole = sojourn.Route({**roads, "renewal": renewal}, route=list(roads), on={"failed": "renewal"})
    return sojourn.Model(whole, repeat=True)


def _ratio(build: Callable[[], sojourn.Model], figure: str) -> float:
    solve = best_time(lambda: QUESTIONS[figure](build()), 3)
    return best_time(lambda: sojourn.sensitivity(build(), figure), 2) / solve


def run() -> list[Row]:
    rows = []
    for laws, leg in (("fixed and Erlang", _paper_leg), ("gamma and lognormal", _random_leg)):
        count = len(route(leg).parameters())
        for figure in QUESTIONS:
            ratio = _ratio(functools.partial(route, leg), figure)
            work = f"sensitivity of the {figure}, {LEGS:,} legs ({laws}), {count:,} parameters"
            rows.append(Row(work, f"{ratio:.1f} solves", "at most 10", ratio <= 10))
    return rows


if __name__ == "__main__":
    show(run())

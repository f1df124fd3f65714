"""State probabilities of Weibull models, beside RePyability and SurPyval. Every run builds a new model."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from harness import Row, best_time, show

import sojourn
from sojourn import Exponential, Model, State, States
from sojourn_plugins.distributions import Weibull

TIMES = np.array([1.0, 2, 5, 10, 20, 50])
EXACT_ENDS = np.array([0.9504202187046873, 0.906096665642868])

STAYS = {
    "standby": (1.02, 0.269, {"dislocation": 0.8, "transshipment": 0.16, "maintenance": 0.04}),
    "dislocation": (1.01, 0.26, {"standby": 0.98, "repair": 0.02}),
    "transshipment": (1.014, 0.266, {"standby": 0.99, "repair": 0.01}),
    "maintenance": (0.985, 1.538, {"standby": 1.0}),
    "repair": (1.021, 0.833, {"standby": 1.0}),
}
"""The terminal: each state's Weibull shape and coefficient, and where it leads."""


def _surpyval(clocks: Mapping[tuple[str, str], tuple[float, float]]) -> Callable[[], Any]:
    """A maker of new SurPyval models with these Weibull clocks (scale, shape).

    It builds models only by fitting, so one is fitted beforehand, untimed, and its laws are replaced.
    """
    import surpyval
    from surpyval.multistate import ParametricMultiState

    stays = np.linspace(0.5, 10, 8)
    fitted = ParametricMultiState.fit(
        x=np.tile(stays, len(clocks)),
        state=np.repeat([source for source, _ in clocks], len(stays)),
        e=np.repeat([target for _, target in clocks], len(stays)),
        dist=surpyval.Weibull,
        clock="reset",
    )
    fitted.models = {move: surpyval.Weibull.from_params(clocks[move]) for move in fitted.models}
    return lambda: copy.deepcopy(fitted)


def _two_states() -> list[Row]:
    import surpyval
    from repyability import RepairableRBD

    def ours() -> Any:
        up, down = Weibull(shape=1.1, scale=10), Exponential(rate=1)
        states = {"up": State(time=up, to="down"), "down": State(time=down, to="up", status="down")}
        return Model(States(states)).transient(TIMES, tolerance=1e-8).availability

    def repyability() -> Any:
        laws = {
            "reliability": surpyval.Weibull.from_params([10, 1.1]),
            "repairability": surpyval.Exponential.from_params([1.0]),
        }
        return RepairableRBD([("s", "c"), ("c", "t")], {"c": laws}).point_availability(TIMES)

    make = _surpyval({("up", "down"): (10, 1.1), ("down", "up"): (1, 1)})

    def multistate() -> Any:
        return make().occupancy(TIMES, "up", s=0, from_state="up")

    def error(work: Callable[[], Any]) -> float:
        return float(np.abs(work()[[0, -1]] - EXACT_ENDS).max())

    rows, accurate = [], error(ours) <= 1e-8
    for name, peer, least in (("RePyability", repyability, 1), ("SurPyval", multistate, 30)):
        # In turns, since the machine's speed drifts by more than the gap to be measured.
        own, theirs = np.min([(best_time(ours, 2), best_time(peer, 2)) for _ in range(15)], axis=0)
        ratio = theirs / own
        errors = f"error {error(ours):.0e}, theirs {error(peer):.0e}"
        measured = f"{ratio:.1f} times as fast ({own * 1e3:.1f} ms); {errors}"
        target = "error ≤ 1e-8, " + (f"{least} times as fast" if least > 1 else "faster")
        rows.append(
            Row(f"two states, P(up) at 6 times: {name}", measured, target, accurate and ratio > least)
        )
    return rows


def _terminal() -> Row:
    times = np.linspace(0.48, 96, 200)
    # A time and then a branch is a race of Weibull clocks of one shape.
    make = _surpyval(
        {
            (state, target): ((coefficient * chance) ** (-1 / shape), shape)
            for state, (shape, coefficient, branch) in STAYS.items()
            for target, chance in branch.items()
        }
    )
    order = make().states

    def ours() -> Any:
        model = sojourn.example("terminal-weibull")
        rows = [model.transient(times, start=f"yard/{state}").probabilities for state in order]
        return np.array([[row[f"yard/{state}"] for state in order] for row in rows]).transpose(2, 0, 1)

    def theirs() -> Any:
        return make().transition_probabilities(times, s=0)

    own, answers = best_time(ours), []
    ratio = best_time(lambda: answers.append(theirs()), 1) / own
    difference = np.abs(ours() - answers[0]).max()
    measured = f"{ratio:.0f} times as fast ({own * 1e3:.0f} ms); they differ by {difference:.0e}"
    return Row(
        "Weibull terminal, all Pᵢⱼ at 200 times: SurPyval",
        measured,
        "10 times",
        ratio >= 10 and difference < 2e-6,
    )


def run() -> list[Row]:
    return [*_two_states(), _terminal()]


if __name__ == "__main__":
    show(run())

"""Sample histories of a model, as an event log that `fit` reads back."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from sojourn import _asking
from sojourn._errors import InputError
from sojourn._laws.atoms import SAME_TIME
from sojourn._process import Process
from sojourn._simulation import structure
from sojourn._simulation.mechanism import Mechanism
from sojourn._simulation.walk import Step, Walk, draw_states, generator
from sojourn._solving import settings_from
from sojourn._types import Bools, Floats, Ints

if TYPE_CHECKING:
    from sojourn._analyses import Analyses

MOST_EVENTS = 5_000_000
_USUAL_EVENTS = 100
_LONGEST_HISTORY = 500_000


def simulate(
    model: Analyses,
    *,
    runs: int = 100,
    until: float | str | None = None,
    start: str | None = None,
    elapsed: float | str = 0.0,
    seed: int | None = None,
) -> pl.DataFrame:
    """The columns id, state and time: one row for each entry into a state.

    A history that is still going on at `until` ends with a row that repeats its state at that time.
    Without `until`, histories run to their end or, if they may have none, for about a hundred events.
    """
    process = model.process
    if not isinstance(runs, int | np.integer) or not 1 <= runs <= MOST_EVENTS:
        raise InputError(f"{runs!r} is not a whole number from 1 to {MOST_EVENTS:,}", key="runs")
    origin = _asking.origin(process, start, elapsed)
    settings_from({"seed": seed})
    mechanism = Mechanism(process)
    rng = np.random.default_rng() if seed is None else generator(seed)
    if until is not None:
        horizon = float(_asking.read_times(process, [until], "until")[0])
    elif _always_ends(process, origin["initial"]):
        horizon = math.inf
    else:
        horizon = _usual_horizon(mechanism, rng, origin["initial"])
    states = draw_states(rng, origin["initial"], runs)
    rows: list[tuple[Ints, Ints, Floats]] = [(np.arange(runs), states, np.zeros(runs))]
    leaves = np.diff(mechanism.first) > 0

    def record(step: Step) -> None:
        moved = np.isfinite(step.end) & (step.end <= horizon * (1 + SAME_TIME))
        rows.append(
            (step.ids[moved], process.target[step.edges[moved]], np.minimum(step.end[moved], horizon))
        )
        if horizon < math.inf and (watched := ~moved & leaves[step.state] & (step.begin < horizon)).any():
            rows.append((step.ids[watched], step.states[watched], np.full(watched.sum(), horizon)))

    walk = Walk(mechanism, rng, states, elapsed=origin["elapsed"], horizon=horizon, observer=record)
    if not walk.run(events=min(MOST_EVENTS, _LONGEST_HISTORY * runs)):
        raise InputError(
            f"the histories have more than {MOST_EVENTS:,} events, or {_LONGEST_HISTORY:,} each",
            fix="Ask for fewer runs, or give an earlier `until`.",
        )
    ids, entered, times = map(np.concatenate, zip(*rows, strict=True))
    order = np.argsort(ids, kind="stable")
    names = pl.Series(process.states).gather(entered[order])
    return pl.DataFrame({"id": ids[order] + 1, "state": names, "time": times[order]})


def _always_ends(process: Process, initial: Floats) -> bool:
    can, last = structure.possible(process), structure.last_period(process)[1]
    can_at_last = structure.possible(last)
    recurrent = can_at_last & (structure.closed_classes(last, can_at_last)[process.source] >= 0)
    return not structure.reachable(process, initial, can)[process.source[recurrent]].any()


def _usual_horizon(mechanism: Mechanism, rng: np.random.Generator, initial: Floats) -> float:
    """A round time by which a history that goes on has had its events, and gone round a long route."""
    events = np.zeros(64)
    enough = max(_USUAL_EVENTS, 0 if mechanism.together else mechanism.size)

    def count(step: Step) -> Bools:
        events[step.ids] += 1
        return events[step.ids] >= enough

    walk = Walk(mechanism, rng, draw_states(rng, initial, len(events)), observer=count)
    walk.run()
    going = walk.time[np.isfinite(walk.time)]
    return float(f"{np.median(going):.1g}") if len(going) else math.inf

"""A user's names and times, as the arrays of a question."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from sojourn._errors import InputError, located
from sojourn._fields import TIME
from sojourn._kernels.rules import check_elapsed
from sojourn._process import Entry, Process
from sojourn._questions import (
    Question,
)
from sojourn._types import Floats


def listed(values: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(values, np.ndarray):
        # Nanoseconds would come out as bare whole numbers.
        return list(
            (values.astype("timedelta64[us]") if values.dtype.kind == "m" else values).ravel().tolist()
        )
    if isinstance(values, Iterable) and not isinstance(values, str):
        return [*values]
    return [] if values is None else [values]


def read_time(process: Process, time: Any, key: str) -> float | None:
    with located(key):
        return None if time is None else float(TIME.read(time, process.time_unit))


def read_times(process: Process, times: Any, key: str = "times") -> Floats:
    with located(key):
        return np.array([TIME.read(time, process.time_unit) for time in listed(times)], dtype=float)


def some_times(process: Process, times: Any) -> Floats:
    if not len(read := read_times(process, times)):
        raise InputError("no time is given", key="times", fix="Give one or more, such as 1, 10, 100.")
    return read


def origin(process: Process, start: str | None, elapsed: Any) -> dict[str, Any]:
    with located("from"):
        initial = process.initial(start)
    spent = read_time(process, elapsed, "elapsed") or 0.0
    if spent:
        states = np.flatnonzero(initial)
        with located("elapsed"):
            if len(states) > 1:
                raise InputError(
                    "the start is one of several states", fix="Name the state in which it was spent."
                )
            with located(process.states[states[0]]):
                check_elapsed(process.rules[states[0]], spent)
    return {"initial": initial, "elapsed": spent}


def charged_start(process: Process, start: str | None, question: Question) -> tuple[Entry, ...]:
    """The entries made at time 0. A stay that is under way was entered, and paid for, before."""
    return () if question.elapsed else process.entries(start)


def goal(process: Process, to: Any, avoid: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The ends of a passage as transitions, and by name."""
    names = {"to": tuple(map(str, listed(to))), "avoid": tuple(map(str, listed(avoid)))}
    if not names["to"]:
        raise InputError("no destination is given", key="to", fix="Name a state, a phase, done or failed.")
    if both := set(names["to"]) & set(names["avoid"]):
        raise InputError(
            f"'{min(both)}' is also the destination", key="avoid", fix="Leave it out of one of them."
        )
    with located("to"):
        arriving = process.entering(names["to"])
    with located("avoid"):
        return {"to": arriving, "avoid": process.entering(names["avoid"]) & ~arriving}, names

"""Deadlines on the clock: they can be given as clock times, and they stay put when the start is moved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sojourn._blocks.clock import DAY, WEEK, ClockTime, is_clock
from sojourn._errors import InputError
from sojourn._fields import Kind
from sojourn._units import convert

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._decisions.figures import Figure, Value
    from sojourn._model import Model

START = "start_at"
STAYS_PUT = "The deadline keeps its place on the clock when the start moves."


def _start(model: Model) -> ClockTime:
    return ClockTime(0.0, False) if model.start_at is None else ClockTime.parse(model.start_at)


def start_of(model: Model) -> float:
    return convert(_start(model).seconds, "s", model.time_unit)


def read_start(model: Model, value: object, not_before: float | None = None) -> float:
    """A start as the time since midnight of the model's own day, or since Monday 00:00 of its week."""
    if not is_clock(value):
        return float(Kind(1).read(value, model.time_unit))
    seconds, cycle = _start(model).place(str(value))
    if cycle == WEEK:  # Within half a week of the model's own start.
        seconds = _start(model).seconds + (seconds - _start(model).seconds + WEEK / 2) % WEEK - WEEK / 2
    if cycle and not_before is not None:
        least = round(convert(not_before, model.time_unit, "s"), 6)
        seconds = least + ((seconds - least) % cycle or cycle)
    return convert(seconds, "s", model.time_unit)


def start_text(model: Model, start: float) -> str:
    """Rounded down to the second, so that a latest start is never told too late."""
    seconds, own = int(convert(start, model.time_unit, "s") + 1e-4), _start(model)
    days = 0 if own.has_weekday else seconds // DAY
    return str(ClockTime(seconds, own.has_weekday)) + (f" {days:+} d" if days else "")


def with_deadline(model: Model, deadline: object) -> Model:
    if deadline is None:
        return model
    _ = model.process  # A changed model no longer warns of its doubts.
    return model.with_values({"deadline": model._time_allowed(deadline)})


def varied(model: Model, values: Mapping[str, Any]) -> tuple[Model, bool]:
    """The model with other values, and whether its start has passed the deadline."""
    changed = model.with_values(values)
    if START not in values or changed.deadline is None:
        return changed, False
    left = float(changed.deadline) - (values[START] - start_of(model))
    return changed.with_values({"deadline": max(left, 0.0)}), left < 0


def evaluated(
    model: Model, values: Mapping[str, Any], figures: Sequence[Figure], options: Options
) -> list[Value | InputError]:
    """Each figure with other values, or why it cannot be had."""

    def attempt(figure: Figure) -> Value | InputError:
        try:
            if too_late and figure.penalty(changed):
                raise InputError("the start is after the deadline", key=START, fix="Start earlier.")
            found = figure.of(changed, options)
        except InputError as error:
            return error
        return found._replace(value=0.0) if too_late and figure.kind == "on-time" else found

    try:
        changed, too_late = varied(model, values)
    except InputError as error:
        return [error] * len(figures)
    return [attempt(figure) for figure in figures]

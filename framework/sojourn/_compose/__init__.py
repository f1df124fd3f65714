"""From blocks to the state graph and the process."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sojourn._blocks.clock import Clock, ClockTime
from sojourn._blocks.tables import measures
from sojourn._compose.checks import doubts, refuse_instant_loops
from sojourn._compose.layout import Layout
from sojourn._compose.templates import Template, Templates
from sojourn._errors import InputError, located
from sojourn._limits import MAX_STATES
from sojourn._process import Process
from sojourn._units import convert

if TYPE_CHECKING:
    from sojourn._model import Model


@contextmanager
def building() -> Iterator[None]:
    """Pause the cycle collector, which would scan a large model's millions of new objects again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def compose(model: Model) -> tuple[Process, list[str]]:
    """A model's process, and what to warn its author of."""
    clock = Clock(model.time_unit, None if model.start_at is None else ClockTime.parse(model.start_at))
    with building():
        versions, top = [(0.0, model)], _top_template([model], clock, len(model.periods) + 1)
        if model.periods:
            versions, top = _with_periods(model, clock)
        layout = Layout.of(top, model.repeat, len(versions))
        attributes = {
            "name": model.name,
            "time_unit": model.time_unit,
            "clock_at_start": clock.start and convert(clock.start.seconds, "s", model.time_unit),
            "has_weekday": bool(clock.start and clock.start.has_weekday),
            "deadline": None if model.deadline is None else float(model.deadline),
            "late_penalty": measures(model.late_penalty),
        }
        first, *later = (layout.graph(period, attributes) for period in range(len(versions)))
        periods = [
            (time, Process.from_graph(graph)) for (time, _), graph in zip(versions[1:], later, strict=True)
        ]
        process = Process.from_graph(first, periods)
        for each in (process, *(period for _, period in periods)):
            refuse_instant_loops(each)
        warnings = list(doubts(process, model.repeat))
    if clock.assumed_midnight:
        warnings.append('there is a timetable and no `start_at`, so the model starts at "00:00"')
    return process, warnings


def _with_periods(model: Model, clock: Clock) -> tuple[list[tuple[float, Model]], Template]:
    from sojourn._parameters import by_period

    versions = by_period(model)
    try:
        return versions, _top_template([version for _, version in versions], clock)
    except InputError:
        # Find the first period that is at fault.
        for number, (_, version) in enumerate(versions[-len(model.periods) :]):
            with located(f"periods.{number}.set"):
                _top_template([model, version], clock)
        raise


def _top_template(models: Sequence[Model], clock: Clock, copies: int = 1) -> Template:
    templates = Templates([model.blocks for model in models], clock)
    top = templates.of([model.block for model in models])
    for count, what in ((top.states, "states"), (top.phases, "phases")):
        if count * copies > MAX_STATES:
            over = f" in each of {copies:,} periods" if copies > 1 else ""
            raise InputError(
                f"the model has {count:,} {what}{over}, and the limit is {MAX_STATES:,}",
                fix="Use fewer or smaller blocks.",
            )
    # Blocks that nothing uses are checked too, on a clock that suits any timetable.
    templates.clock = Clock(clock.unit, ClockTime(0.0, True))
    for name in models[0].blocks:
        templates.of([name] * len(models))
    return top

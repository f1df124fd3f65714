"""When each row of a log of stays begins and ends, and how long it lasts."""

from __future__ import annotations

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._logs import headings, times
from sojourn._logs.assembly import note_rows
from sojourn._logs.columns import Columns
from sojourn._logs.quantities import roughly
from sojourn._logs.table import Table
from sojourn._types import Bools, Floats, Ints
from sojourn._units import SECONDS


@attrs.frozen(eq=False)
class Timing:
    """For each row; NaN where the log does not say. `begin` and `end` are on the log's own scale."""

    duration: Floats
    begin: Floats
    end: Floats
    unfinished: Bools
    unit: str
    slack: float
    """By how much rounding may part one stay's end from the next one's beginning."""


def read_timing(table: Table, columns: Columns, entity: Ints) -> Timing:
    until, nowhere = table.layout.until, np.full(len(table), np.nan)
    if until is not None and "begin" not in columns:
        raise InputError(
            "it needs the time at which each stay begins", fix="Name it with --begin.", key="--until"
        )
    column = columns.get("duration") or columns["end"]
    named = headings.unit_seconds(column) if "duration" in columns else None
    parts = {part: columns[part] for part in ("begin", "end") if part in columns}
    if parts:
        clock = times.moments(table, list(parts.values()), until, named)
    else:
        clock = times.Moments([], None, times.model_unit(table, named), 1, dated=False)
    found = dict(zip(parts, clock.columns, strict=True))
    begin, end = found.get("begin", nowhere), found.get("end", nowhere)
    if "begin" in columns:
        table.require(np.isfinite(begin), columns["begin"])
    duration = clock.between(begin, end)
    slack = 1e-14 * float(np.abs(begin[np.isfinite(begin)]).max(initial=0))
    if "duration" in columns:
        duration = _written(
            table, column, named or _unit_beside(table, column, clock, duration), clock, duration
        )
        if "begin" in columns and "end" not in columns:
            ticks = SECONDS[clock.unit] / clock.tick
            end = begin + duration * ticks
            slack += (_step(duration) * ticks + (0 if clock.dated else _step(begin))) / 2 + _step_of_dates(
                clock
            )

    unfinished = np.zeros(len(table), dtype=bool)
    if clock.until is not None:
        late = np.fmax(begin, end - slack) > clock.until
        table.reject(late, "the stay runs past --until", column=column, fix="Give a later --until.")
        unfinished = np.isnan(duration) & np.isnan(end) & np.isfinite(clock.until) & ~table.bad
        duration = np.where(unfinished, clock.between(begin, clock.until), duration)
        end = np.where(unfinished, clock.until, end)
        note_rows(table, np.flatnonzero(unfinished), "Censored {} at --until.", "open stay")
    elif "to" not in columns and "begin" in columns:
        # The last row's state is needed as the destination of the row before, even if it has no end.
        latest = np.full(entity.max() + 2, np.nan)
        np.fmax.at(latest, entity, begin)
        unfinished = np.isnan(duration) & (begin == latest[entity])
    advice = (
        "Fill it in, or give --until if the stay was still going on." if "begin" in columns else "Fill it in."
    )
    table.require(np.isfinite(duration) | unfinished, column, advice)
    table.reject(duration < 0, "the duration is negative", column=column, fix="Correct it.")
    return Timing(duration, begin, end, unfinished, clock.unit, slack)


def _written(table: Table, column: str, named: float | None, clock: times.Moments, spanned: Floats) -> Floats:
    """The column of durations, held against the time between beginning and end."""
    duration = times.lengths(table, column, named, clock.unit)
    table.reject(spanned < 0, "the duration is negative: the stay ends before it begins", fix="Correct it.")
    differ = np.abs(duration - spanned) > 0.05 * np.abs(spanned) + _step(duration)
    sentence = f"In {{}} the beginning and the end disagree with the duration; took '{column}'."
    note_rows(table, np.flatnonzero(differ & ~table.bad), sentence, "row")
    return duration


def _unit_beside(table: Table, column: str, clock: times.Moments, spanned: Floats) -> float | None:
    """The seconds in a bare duration, going by the beginnings and ends beside it."""
    if not clock.dated:
        return clock.named
    with np.errstate(all="ignore"):
        ratios = spanned * SECONDS[clock.unit] / roughly(table, column)
    ratios = ratios[np.isfinite(ratios)]
    ratio = np.median(ratios) if ratios.size else 0
    return next((unit for unit in headings.UNIT_SECONDS.values() if abs(ratio / unit - 1) < 0.2), None)


def _step(values: Floats) -> float:
    """The last decimal place of numbers that were written with few."""
    present = values[np.isfinite(values)][:1000]
    return next((10.0**-digits for digits in range(10) if (np.round(present, digits) == present).all()), 0.0)


def _step_of_dates(clock: times.Moments) -> float:
    """Dates are seldom written to more than the minute."""
    return SECONDS["min"] / clock.tick if clock.dated else 0.0

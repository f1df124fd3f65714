"""A log's times: their unit, and the lengths between them."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from sojourn._errors import InputError, suggest
from sojourn._logs import dates, headings, quantities
from sojourn._logs.calendars import Calendar
from sojourn._logs.records import from_series
from sojourn._logs.table import Table
from sojourn._types import Floats
from sojourn._units import SECONDS

_TIME_OF_DAY = r"(?i)^([01]?\d|2[0-3]):\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?$"
_UNIX_SECONDS = (6e8, 4e9)  # 1989 to 2096
_SHEET_DAYS = (36_526, 55_000)  # 2000 to 2050


def model_unit(table: Table, named: float | None) -> str:
    """The unit of the result: the one asked for, or else the nearest to the log's own, of `named` seconds."""
    if table.layout.time_unit or not named:
        return table.layout.time_unit or "h"
    return min(SECONDS, key=lambda unit: abs(np.log(SECONDS[unit] / named)))


def lengths(table: Table, column: str, named: float | None, unit: str) -> Floats:
    """A column of durations in `unit`. `named` is the seconds in the log's own unit, where it names one."""
    if named and named != SECONDS[unit]:
        spelling = max((name for name, seconds in headings.UNIT_SECONDS.items() if seconds == named), key=len)
        table.note(f"Converted the column '{column}' from {spelling} to {unit}.")
    bare = named or (SECONDS[unit] if table.layout.time_unit else None)
    return quantities.durations(table, column, bare, SECONDS[unit])


@attrs.frozen(eq=False)
class Moments:
    """Columns of points in time, NaN where missing."""

    columns: list[Floats]
    until: Floats | None
    unit: str
    tick: float
    """Seconds in a step of 1."""
    dated: bool
    decimals: int | None = None
    named: float | None = None
    """Seconds in the unit that the headings name, if they name one."""

    def between(self, begin: Floats, end: Floats) -> Floats:
        """Lengths in `unit`, free of the noise that subtracting decimals leaves."""
        steps = end - begin if self.decimals is None else np.round(end - begin, self.decimals)
        if self.tick < 1:
            return steps / (round(1 / self.tick) * SECONDS[self.unit])
        return steps if self.tick == SECONDS[self.unit] else steps * self.tick / SECONDS[self.unit]


def is_time_of_day(text: pl.Series) -> bool:
    matches = text.head(1000).drop_nulls().str.contains(_TIME_OF_DAY)
    return bool(matches.sum() > 0.9 * len(matches))


def _dated(table: Table, column: str) -> pl.Series:
    """The column's text, joined to the columns that hold its day and its time zone, if it lacks them."""
    text = table.text(column)
    if is_time_of_day(text) and (day := days_beside(table, column)):
        table.note(f"Joined the column '{column}' to the dates in '{day}'.")
        text = table.text(day).str.replace(r"[ T]00:00:00(\.0+)?$", "").fill_null("?") + " " + text
    stem = headings.stem(column).removesuffix("time")
    zone = table.find(*(start + end for start in (stem, "") for end in ("timezone", "tz", "utcoffset")))
    if zone and zone != column and not table.layout.time_zone and dates.are_dates(text):
        zones = table.text(zone).str.replace(r"^(\d)", "+${1}").str.replace(r"^([-+]\d\d?)$", "UTC${1}")
        bare = text.str.contains(r"(?i)[ T]\d\d?:[\d:.,]+( ?[ap]m)?$") & zones.is_not_null()
        if bare.any():
            table.note(f"Took the time zones of '{column}' from the column '{zone}'.")
            text = (text + " " + zones).zip_with(bare, text)
    return text


def days_beside(table: Table, column: str) -> str | None:
    """The column with the dates that would go with a column of times of day."""
    day = table.find(headings.stem(column).removesuffix("time") + "date", "date", "day", "datum", "data")
    return day if day and day != column and dates.are_dates(table.text(day)) else None


def holds_dates(table: Table, column: str) -> bool:
    stored = table.stored_numbers(column)
    return stored is None and dates.are_dates(_dated(table, column))


def moments(
    table: Table, columns: Sequence[str], until: object = None, named: float | None = None
) -> Moments:
    """Read `columns` on one time line with `until`, which is a column, a number, a date or None."""
    until_column = table.find(until) if isinstance(until, str) else None
    spelt = None if until is None or until_column else str(until)
    columns = [*columns, until_column] if until_column else list(columns)
    texts = [_dated(table, column) for column in columns]
    if any(map(dates.are_dates, texts)):
        *values, last = Calendar(table, columns, texts, spelt).read()
        found = Moments(values, last, model_unit(table, named), 1 / dates.SECOND, dated=True)
    else:
        found = _numbered(table, columns, spelt, named)
    if until_column:
        return attrs.evolve(found, columns=found.columns[:-1], until=found.columns[-1])
    if spelt is None or found.until is None:
        return attrs.evolve(found, until=None)
    return attrs.evolve(found, until=np.broadcast_to(found.until, len(table)))


def _numbered(table: Table, columns: Sequence[str], until: str | None, named: float | None) -> Moments:
    own = [headings.unit_seconds(column) for column in columns]
    common = next(filter(None, [*own, named]), None)
    sample = quantities.roughly(table, columns[0])
    sample = sample[np.isfinite(sample)]
    low, high = np.quantile(sample, [0.05, 0.95], method="nearest") if sample.size else (0, 0)
    for ticks, name in ((1, "seconds"), (1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds")):
        if _UNIX_SECONDS[0] * ticks < low <= high < _UNIX_SECONDS[1] * ticks and not own[0]:
            table.note(f"Read the column '{columns[0]}' as Unix time in {name}.")
            values = [table.numbers(column) for column in columns]
            last = None if until is None else _unix_until(table, until, ticks)
            return Moments(values, last, model_unit(table, named), 1 / ticks, True, _decimals(values))
    if _SHEET_DAYS[0] < low <= high < _SHEET_DAYS[1] and not common and table.layout.time_unit != "d":
        doubt = f"numbers in '{columns[0]}' may be a spreadsheet's dates"
        if not table.layout.time_unit:
            raise InputError(f"the {doubt}", fix="Pass --time-unit d if they are, or else their own unit.")
        table.note(f"The {doubt}. If they are, pass --time-unit d.")
    if not common and high < 2400:
        _refuse_numbered_clock(table, columns[0])
    unit = model_unit(table, common)
    values = [
        lengths(table, column, seconds or common, unit) for column, seconds in zip(columns, own, strict=True)
    ]

    last = None if until is None else _until(table, until, common or SECONDS[unit], SECONDS[unit])
    return Moments(
        values,
        last,
        unit,
        SECONDS[unit],
        False,
        _decimals(values if last is None else [*values, last]),
        common,
    )


def _refuse_numbered_clock(table: Table, column: str) -> None:
    """Beside dates, 930, 9.30 or 0.4 may be a time of day."""
    if table.layout.time_unit or not (day := days_beside(table, column)):
        return
    cause = f"the numbers in '{column}' may be times of day on the dates in '{day}'"
    raise InputError(cause, fix="If so, write them as in 9:30. If not, give their unit with --time-unit.")


def _alone(table: Table, until: str) -> Table:
    return from_series(
        [("until", pl.Series([until or "?"]))], attrs.evolve(table.layout, skip_bad_rows=False)
    )


def _until(table: Table, until: str, bare: float, unit: float) -> Floats:
    try:
        value = quantities.durations(_alone(table, until), "until", bare, unit)
    except InputError:
        value = np.array([np.nan])
    if not abs(value[0]) < 1e100:
        cause = f"'{until}' is neither a column nor a number, and the log's times are numbers"
        raise InputError(
            cause, fix=f"Give a number or a column. {suggest(until, table.columns)}", key="--until"
        )
    return value


def _unix_until(table: Table, until: str, ticks: float) -> Floats:
    alone = _alone(table, until)
    if not dates.are_dates(alone.text("until")):
        return _until(table, until, 1, 1)
    return Calendar(alone, ["until"], [alone.text("until")], None).read()[0] / dates.SECOND * ticks


def _decimals(columns: Sequence[Floats]) -> int | None:
    """How many decimals the times are written with, unless they have all that a float holds."""
    times = np.concatenate(columns)
    times = times[np.isfinite(times)]
    largest = np.abs(times).max(initial=0)
    for decimals in range(13):
        if largest > 10.0 ** (14 - decimals):
            break
        if all((np.round(part, decimals) == part).all() for part in (times[:100], times)):
            return decimals
    return None

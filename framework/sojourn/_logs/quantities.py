"""Numbers and durations, as people spell them."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from sojourn._logs.headings import UNIT_SECONDS, unit_seconds
from sojourn._types import Floats

if TYPE_CHECKING:
    from sojourn._logs.table import Table

_UNITS = UNIT_SECONDS | {"m": 60.0, "w": UNIT_SECONDS["week"]}
_HOURS = "The log names no time unit, so its numbers are taken as hours. --time-unit gives another."
_AMOUNT = r"\d+(?:[.,]\d+)?"
_PART = re.compile(rf"({_AMOUNT}) ?([a-z]+)\.?,? ?(?:and )?")
_CLOCK = re.compile(r"(?:(\d+)\.)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_ISO = re.compile(
    rf"p(?:({_AMOUNT})w)?(?:({_AMOUNT})d)?(?:t(?:({_AMOUNT})h)?(?:({_AMOUNT})m)?(?:({_AMOUNT})s)?)?"
)


def floats(series: pl.Series) -> Floats:
    return np.array(series.cast(pl.Float64, strict=False).to_numpy(), dtype=float)


def roughly(table: Table, column: str) -> Floats:
    """Good enough to see what a column holds, and refuses nothing."""
    values = table.stored_numbers(column)
    if values is None:
        values = floats(table.text(column).str.replace(",", ".", literal=True))
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _plain(text: pl.Series) -> pl.Series:
    if text.str.contains(r"[^ -~]").any():
        text = text.str.normalize("NFKC").str.replace_all("[−–]", "-")
    return text.str.strip_prefix("'")


def _with_mark(text: pl.Series, mark: str) -> Floats:
    """The numbers if the decimal mark is `mark`; NaN where a cell cannot be read so."""
    other = "," if mark == "." else "."
    group = f"[{other} '’]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    valid = text.str.contains(rf"^[-+]?(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?$")
    values = floats(text.str.replace_all(group, "").str.replace(",", ".", literal=True))
    return np.where(valid.fill_null(False).to_numpy(), values, np.nan)


def _marks_shown(text: pl.Series) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    text = text.filter(text.str.contains(r"^[-+\d., ]+$") & text.str.contains("[.,]"))
    point, comma = (np.isfinite(_with_mark(text, mark)) for mark in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _marks_elsewhere(table: Table) -> set[str]:
    columns = (name for name in table.columns if table.columns.count(name) == 1 and table.separator)
    return {mark for name in columns for mark in _marks_shown(table.text(name).head(10_000))}


def numbers(table: Table, column: str, text: pl.Series) -> Floats:
    """NaN where a cell is no number. `1,234` is refused unless something shows which mark is decimal."""
    given = {"point": ".", "comma": ","}.get(table.layout.decimal or "")
    values = floats(text)
    typed = not table.separator
    points_are_decimal = typed or given == "." or (not given and table.separator in ",\t ")
    if points_are_decimal and np.isnan(values).sum() == text.null_count():
        return values
    text = _plain(text)
    point, comma = _with_mark(text, "."), _with_mark(text, ",")
    if typed:
        comma = np.where(np.isnan(values), comma, values)
    if given:
        return point if given == "." else comma
    doubtful = np.isfinite(point) & np.isfinite(comma) & (point != comma)
    if doubtful.any():
        shown = _marks_shown(text)
        if not shown:
            written = "," if text.str.contains(",").any() else "."
            shown = {"."} if points_are_decimal and written == "." else _marks_elsewhere(table)
            # 987 beside 1.234 looks like thousands, whatever the other columns do.
            whole = point[np.isfinite(point) & ~doubtful]
            if whole.any() and whole.max() < 1000 and not (points_are_decimal and written == "."):
                shown -= {written}
        if len(shown) != 1:
            at = int(doubtful.argmax())
            cause = f"this could be {point[at]:.12g} or {comma[at]:.12g}"
            raise table.fault(at, cause, column=column, fix="Pass --decimal point or --decimal comma.")
        if shown == {","}:
            point[doubtful] = np.nan
    if (np.isnan(point) & np.isfinite(comma)).any():
        table.note("Read commas in numbers as decimal marks.")
    return np.where(np.isnan(point), comma, point)


def _amount(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


def _seconds(text: str) -> float:
    """The length of `1:30`, `1 h 30 min`, `1h30`, `2 days, 3:04:05` or `PT1H30M`; NaN for anything else."""
    if text.startswith("-"):
        return -_seconds(text.lstrip("- ").replace("+", ""))
    if (iso := _ISO.fullmatch(text)) and any(iso.groups()):
        return sum(_amount(part) * _UNITS[unit] for part, unit in zip(iso.groups(), "wdhms", strict=True))
    total, at, last = 0.0, 0, math.inf
    while (part := _PART.match(text, at)) and _UNITS.get(part[2], math.inf) < last:
        last, at = _UNITS[part[2]], part.end()
        total += _amount(part[1]) * last
    rest = text[at:]
    if last > _UNITS["h"] and (clock := _CLOCK.fullmatch(rest)) and (clock[4] or not clock[1]):
        return total + sum(
            _amount(part) * _UNITS[unit] for part, unit in zip(clock.groups(), "dhms", strict=True)
        )
    if last == _UNITS["h"] and re.fullmatch(r"[0-5]\d", rest):
        return total + 60 * int(rest)
    return total if at and not rest else math.nan


def holds_units(table: Table, column: str) -> bool:
    """A column headed `unit` may as well name machines, so single letters count only beside a word."""
    spellings = {cell.lower() for cell in table.text(column).unique().drop_nulls()}
    return spellings <= _UNITS.keys() and (spellings == {"h"} or any(len(each) > 1 for each in spellings))


def durations(table: Table, column: str, bare: float | None, unit: float) -> Floats:
    """Lengths in a unit of `unit` seconds. A bare number counts `bare` seconds; None if nothing says."""
    beside = None if unit_seconds(column) else table.find(f"{column} unit", "time unit", "unit", "units")
    beside = beside if beside and holds_units(table, beside) else None
    if not beside and (stored := table.stored_numbers(column)) is not None:
        if bare is None:
            table.note(_HOURS)
        return stored if bare is None or bare == unit else stored * bare / unit
    text = table.text(column)
    if beside:
        table.note(f"Took the unit of '{column}' from the column '{beside}'.")
        units = table.text(beside)
        text = (text + " " + units).zip_with(text.str.contains(r"^[^:]*\d$") & units.is_not_null(), text)
    amounts, scale = text, np.full(len(text), bare or unit, dtype=float)
    has_unit = np.zeros(len(text), dtype=bool)
    if text.str.contains(r"[^\d.,eE+-]").any():
        spelt = _plain(text).str.to_lowercase()
        suffix = spelt.str.extract(r"^[-+\d.,' ]*\d(?:e[-+]?\d+)? ?([a-z]+)\.?$")
        own = floats(suffix.replace_strict(_UNITS, default=None, return_dtype=pl.Float64))
        has_unit = np.isfinite(own)
        amounts = spelt.str.replace(r" ?[a-z]+\.?$", "").zip_with(pl.Series(has_unit), text)
        scale[has_unit] = own[has_unit]
    values = numbers(table, column, amounts)
    is_bare = np.isfinite(values) & ~has_unit & (values != 0)
    if bare is None and is_bare.any():
        if (scale != unit).any():
            cause = "this has no unit, but others in its column have"
            raise table.fault(int(is_bare.argmax()), cause, column=column, fix="Give it with --time-unit.")
        table.note(_HOURS)
    with np.errstate(over="ignore"):
        values = np.where(scale == unit, values, values * scale / unit)
    rest = np.isnan(values) & text.is_not_null().to_numpy()
    if rest.any():
        spelt = _plain(text.filter(pl.Series(rest))).str.to_lowercase()
        in_minutes = re.search(r"(?i)(?<![a-z:])m(m|in[a-z]*)? ?[:_] ?s(s|ec[a-z]*)?(?![a-z])", column)
        if in_minutes and not re.search(r"(?i)hh|\bh\b", column):
            spelt = spelt.str.replace(r"^(\d+):([0-5]\d(?:[.,]\d+)?)$", "${1} min ${2} s")
        lengths = {cell: float(_seconds(cell)) for cell in spelt.unique()}
        values[rest] = floats(spelt.replace_strict(lengths, return_dtype=pl.Float64)) / unit
        if spelt.str.contains(r"^\d+:\d\d$").any():
            table.note("Read times such as 1:30 as hours and minutes.")
    table.refuse_unread(column, text, values, "a duration", "1.5, 1:30 or 90 min")
    return values

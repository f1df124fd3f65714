"""Putting a log's dates on one time line: which is the day and which the month, and in what zone."""

from __future__ import annotations

import zoneinfo
from collections.abc import Sequence

import numpy as np
import polars as pl

from sojourn._errors import InputError, suggest
from sojourn._logs import dates
from sojourn._logs.table import Table
from sojourn._types import Bools, Floats

_EXAMPLE = "2025-09-01 07:30"


class Calendar:
    """Reads columns of dates together, so that what one shows settles the others. `until` comes last."""

    def __init__(
        self, table: Table, columns: Sequence[str], texts: Sequence[pl.Series], until: str | None
    ) -> None:
        self._table, self._columns, self._texts, self._until = table, columns, texts, until
        self._size = len(table) * len(columns)
        self._dates = dates.parse(pl.concat([*texts, pl.Series([until], dtype=pl.String)]))

    def read(self) -> list[Floats]:
        """Microseconds for each column, and then for `until` alone."""
        local = self._ordered()
        for column, text, values in zip(self._columns, self._texts, self._split(local), strict=False):
            self._table.refuse_unread(column, text, values, "a date", _EXAMPLE)
        times = self._universal(local)
        if self._until is not None and np.isnan(times[-1]):
            cause = f"'{self._until}' is neither a column nor a date, and the log's times are dates"
            raise InputError(cause, fix=f"Write it as in '{_EXAMPLE}'.", key="--until")
        return self._split(times)

    def _split(self, values: np.ndarray) -> list[np.ndarray]:
        return [*np.split(values[:-1], len(self._columns)), values[-1:]]

    def _fault(self, mask: Bools, cause: str, fix: str) -> InputError:
        column, at = divmod(int(mask.argmax()), len(self._table))
        if column == len(self._columns):
            return InputError(cause, fix=fix, key="--until")
        return self._table.fault(at, cause, column=self._columns[column], fix=fix)

    def _ordered(self) -> Floats:
        readings, given = dict(self._dates.readings), self._table.layout.dates
        if "" in readings:
            return readings[""]
        if given in readings:
            return readings[given]
        self._drop_unlikely(readings)
        order, *rivals = readings
        for rival in rivals:
            differ = np.abs(readings[order] - readings[rival]) > 0
            if differ.any():
                cause = f"dates could be {order} or {rival}, so the day or the month is ambiguous"
                raise self._fault(differ, cause, f"Pass --dates {order} or --dates {rival}.")
        self._table.note(f"Read dates as {order}.")
        return readings[order]

    def _drop_unlikely(self, readings: dict[str, Floats]) -> None:
        valid = {order: np.isfinite(reading) for order, reading in readings.items()}
        usual = max(("day-first", "month-first"), key=lambda order: valid[order].sum())
        other = "month-first" if usual == "day-first" else "day-first"
        if "year-first" in readings:
            # 25/09/01 and 25/09/02 also read as days a year apart.
            more = valid["year-first"].sum() - valid[usual].sum()
            if more > 0:
                del readings[usual], readings[other]
                return
            if more < 0 or 2 * _span(readings["year-first"]) >= min(
                map(_span, (readings[usual], readings[other]))
            ):
                del readings["year-first"]
        only_other = valid[other] & ~valid[usual]
        if only_other.any():
            cause = f"this date is {other}, but others are {usual}"
            raise self._fault(only_other, cause, "Write them all one way, or pass --dates.")
        if (valid[usual] & ~valid[other]).any() or self._dates.dotted:
            del readings[other]

    def _universal(self, local: Floats) -> Floats:
        times = local - self._dates.offset
        zone = self._given_zone()
        unplaced = np.zeros(len(local), dtype=bool)
        names = []
        for name, parts in self._dates.zones.items():
            at = np.concatenate(parts)
            own = dates.zone_named(name) if "/" in name else None
            if (applies := zone if own is None else own) is not None:
                times[at] = dates.universal(local[at], applies)
                continue
            unplaced[at] = np.isfinite(local[at])
            if unplaced[at[at < self._size]].any():
                names.append(name)
        lost = np.isfinite(local) & np.isnan(times) & ~unplaced
        for column, mask in zip(self._columns, self._split(lost), strict=False):
            cause = "the clocks skipped this time or showed it twice"
            self._table.reject(mask, cause, column=column, fix="Add its offset, as in 02:30+01:00.")
        if lost[-1]:
            raise InputError(
                "the clocks skipped this time or showed it twice", fix="Add its offset.", key="--until"
            )
        if names and (len(names) > 1 or np.isfinite(times).any()):
            cause = "the time zone of this time is not known, and others have another"
            raise self._fault(unplaced, cause, "Name it with --time-zone, as in Europe/Warsaw or UTC.")
        if names:
            self._table.note(
                "Times have no offset and are taken as they stand. --time-zone allows for summer time."
            )
            return local
        if unplaced[-1] and np.isfinite(times).any():
            latest = int(np.nanargmax(times))
            times[-1] = local[-1] - (local[latest] - times[latest])
            self._table.note("Took --until to be on the clock of the log's latest time.")
        return times

    def _given_zone(self) -> str | float | None:
        name = self._table.layout.time_zone
        zone = None if name is None else dates.zone_named(str(name))
        if name is not None and zone is None:
            fix = suggest(name, sorted(zoneinfo.available_timezones()))
            raise InputError(f"unknown time zone '{name}'", fix=fix, key="--time-zone")
        return zone


def _span(times: Floats) -> float:
    present = times[np.isfinite(times)]
    return float(np.ptp(present)) if present.size else np.inf

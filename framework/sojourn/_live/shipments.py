"""Reads a table of shipments. A row that cannot be used keeps its place, with the reason."""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._kernels.rules import check_elapsed
from sojourn._logs import Layout, read_table
from sojourn._logs.table import Table
from sojourn._process import Process
from sojourn._rules import Rule
from sojourn._types import Floats, Ints

_STATE = ("state", "current state", "phase", "from")
_ELAPSED = ("elapsed", "elapsed time", "time elapsed", "time in state", "time spent")
_NO_CLOCK = "A deadline such as 21:00 is read as the time from now, not as a clock time."


@attrs.frozen(eq=False)
class Shipments:
    rows: Ints
    """The table's own numbers."""
    states: list[str | None]
    elapsed: Floats
    deadlines: Floats | None
    others: dict[str, list[str | None]]
    groups: list[tuple[Floats, Ints]]
    """For each start, the chance of each state and the places of the usable shipments."""
    problems: dict[int, str]
    """By place."""
    notes: list[str]

    @property
    def doubts(self) -> list[str]:
        """The notes on what was guessed, which must also reach those who read only the rows."""
        return [note for note in self.notes if note == _NO_CLOCK or "--" in note]


def read_shipments(process: Process, source: object, layout: Layout) -> Shipments:
    table = read_table(_with_headings(source), attrs.evolve(layout, skip_bad_rows=True))
    state, elapsed, deadline = _column(table, _STATE), _column(table, _ELAPSED), table.find("deadline")
    problems = dict.fromkeys(np.flatnonzero(table.bad).tolist(), "there are more cells than the header has")

    def refuse(places: Ints, cause: str) -> None:
        for place in places.tolist():
            problems.setdefault(place, cause)

    def times(column: str) -> Floats:
        values, text = table.durations(column, process.time_unit), table.text(column)
        for place in np.flatnonzero(~np.isfinite(values) & text.is_not_null().to_numpy()).tolist():
            problems.setdefault(
                place, f"{column}: {text[place]!r:.60} is not a length of time, such as 1.5 or 90 min"
            )
        return np.where(np.isfinite(values), values, np.nan)

    spent, names = times(elapsed), table.labels(state)
    limits = None if deadline is None else times(deadline)
    if (
        deadline
        and process.graph.graph["clock_at_start"] is not None
        and table.text(deadline).str.contains(":").any()
    ):
        table.note(_NO_CLOCK)
    refuse(np.flatnonzero(spent < 0), f"{elapsed}: the time is negative")
    places: dict[str | None, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(name, []).append(place)
    groups = []
    for name, listed in places.items():
        rows = np.array(listed)
        try:
            if name is None:
                raise InputError("the value is missing")
            initial = process.initial(name)
        except InputError as error:
            refuse(rows, f"{state}: {error}")
            continue
        rule = process.rules[int(initial.argmax())]
        if rule is not None:
            refuse(rows[np.isnan(spent[rows])], f"{elapsed}: the value is missing")
        if np.count_nonzero(initial) > 1:
            refuse(
                rows[spent[rows] > 0], f"{name} starts in one of several states. Name the one that it is in."
            )
        ranked = rows[spent[rows] > 0]
        ranked = ranked[np.argsort(spent[ranked])]
        possible = _count_possible(rule, spent[ranked])
        for place in ranked[possible:].tolist():
            problems.setdefault(place, f"{name}: {_excess(rule, spent[place])}")
        if (usable := rows[~np.isin(rows, list(problems))]).size:
            groups.append((initial, usable))
    others = {
        name: table.text(name).to_list()
        for name in table.columns
        if name and name not in (state, elapsed, deadline)
    }
    notes = [note for note in table.notes if not note.startswith("Skipped")]
    return Shipments(table.rows, names, spent, limits, others, groups, dict(sorted(problems.items())), notes)


def _with_headings(source: object) -> object:
    """Plain pairs of state and elapsed time, or triples with a deadline, as columns."""
    if isinstance(source, str | bytes | Mapping) or not isinstance(source, Iterable):
        return source
    if hasattr(source, "columns") or hasattr(source, "read"):
        return source
    rows = list(source)
    if not rows:
        raise InputError("there are no shipments", fix="Give a state and an elapsed time for each.")
    if not all(isinstance(row, list | tuple) for row in rows):
        return rows
    if {str(cell).lower() for cell in rows[0]} & set(_STATE) and all(
        isinstance(cell, str) for cell in rows[0]
    ):
        return rows
    if not {len(row) for row in rows} <= {2, 3}:
        raise InputError(
            "a shipment is (state, elapsed) or (state, elapsed, deadline)", fix="Or give records."
        )
    names = ("state", "elapsed", "deadline")[: max(map(len, rows))]
    return {name: [row[k] if k < len(row) else None for row in rows] for k, name in enumerate(names)}


def _column(table: Table, spellings: tuple[str, ...]) -> str:
    found = table.find(*spellings)
    if found is None:
        fix = f"Give that heading to one of: {', '.join(table.columns[:15])}."
        raise InputError(f"there is no column '{spellings[0]}'", fix=fix, file=table.file)
    return found


def _count_possible(rule: Rule | None, ascending: Floats) -> int:
    return bisect.bisect(ascending.tolist(), False, key=lambda elapsed: bool(_excess(rule, elapsed)))


def _excess(rule: Rule | None, elapsed: float) -> str:
    """Why a stay cannot have lasted so long, if it cannot."""
    try:
        check_elapsed(rule, float(elapsed))
    except InputError as error:
        return error.cause
    return ""

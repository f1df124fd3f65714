"""Telling the shape of a log, and reading it as that."""

from __future__ import annotations

from sojourn._errors import InputError, located
from sojourn._logs.columns import find_columns
from sojourn._logs.events import read_events
from sojourn._logs.layout import Layout
from sojourn._logs.sources import open_table
from sojourn._logs.spells import read_spells
from sojourn._logs.stays import Stays
from sojourn._logs.table import Table
from sojourn._logs.trips import read_trips

_PARTS = ("id", "state", "time", "until", "from", "to", "duration", "begin", "end", "status")


def read_log(source: object, layout: Layout) -> Stays:
    others = [part for part in layout.parts() if part != "id"] + ["until"] * (layout.until is not None)
    if layout.stages and others:
        raise InputError(
            f"--stages and --{others[0]} are for logs of different shapes", fix="Give one of them."
        )
    table = source if isinstance(source, Table) else open_table(source, layout, may_skip=True)
    table.layout, table.may_skip = layout, True
    with located(file=table.file):
        if layout.stages:
            return read_trips(table)
        columns = find_columns(table)
        taken = ", ".join(f"--{part} '{columns[part]}'" for part in _PARTS if part in columns)
        if "from" in columns:
            table.notes.insert(0, f"Read stays, with {taken}.")
            return read_spells(table, columns)
        table.notes.insert(0, f"Read events{'' if 'id' in columns else ' of one entity'}, with {taken}.")
        return read_events(table, columns)

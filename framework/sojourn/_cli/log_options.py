"""The flags that say how a table or a log is read."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from sojourn._logs.layout import DATE_ORDERS, Layout

Command = Callable[..., Any]

_COLUMNS = {
    "id": "Column of the vehicle, shipment or patient; 'none' if there is none.",
    "state": "Events: column of the state entered.",
    "time": "Events: column of the time of entry.",
    "from": "Stays: column of the state stayed in.",
    "to": "Stays: column of the next state.",
    "duration": "Stays: column of the length.",
    "begin": "Stays: column of the time of entry.",
    "end": "Stays: column of the time of leaving.",
    "status": "Stays: column with 1 where the move was made and 0 where not.",
}

_LOG: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        name.replace("from", "from_"): (f"--{name}", {"metavar": "COL", "help": text})
        for name, text in _COLUMNS.items()
    },
    "until": ("--until", {"metavar": "T", "help": "When watching ended: a number, a date or a column."}),
    "censored_self": (
        "--censored-self/--no-censored-self",
        {"default": None, "help": "Stays: whether a move to the same state marks a censored stay."},
    ),
    "stages": ("--stages", {"metavar": "COL,...", "help": "Trips: a column per stage, in order."}),
    "time_unit": (
        "--time-unit",
        {"metavar": "UNIT", "help": "Of bare numbers and the model: s, min, h, d, y."},
    ),
    "dates": ("--dates", {"type": click.Choice(DATE_ORDERS), "help": "How to read 01/02/2025."}),
    "time_zone": (
        "--time-zone",
        {"metavar": "ZONE", "help": "Of times with no offset, as in Europe/Warsaw."},
    ),
    "skip_bad_rows": (
        "--skip-bad-rows",
        {"is_flag": True, "help": "Skip and count rows that would be refused."},
    ),
}

_TABLE: dict[str, tuple[str, dict[str, Any]]] = {
    "decimal": ("--decimal", {"metavar": "point|comma", "help": "The table's decimal mark."}),
    "separator": (
        "--separator",
        {"metavar": "CHAR", "help": "Between cells: a character, 'tab' or 'space'."},
    ),
    "encoding": ("--encoding", {"metavar": "NAME", "help": "Of a text table, as in cp1250."}),
    "sheet": ("--sheet", {"metavar": "NAME", "help": "The workbook's sheet, by name or number."}),
}


def _gathered(flags: dict[str, tuple[str, dict[str, Any]]], command: Command) -> Command:
    @functools.wraps(command)
    def with_layout(*arguments: Any, **options: Any) -> Any:
        layout = Layout(**{field: options.pop(field) for field in flags})
        return command(*arguments, layout=layout, **options)

    decorated: Command = with_layout
    for field, (flag, settings) in reversed(flags.items()):
        decorated = click.option(flag, field, **settings)(decorated)
    return decorated


def log_options(command: Command) -> Command:
    """Add every flag of a log. The command gets them as one argument, `layout`."""
    return _gathered(_LOG | _TABLE, command)


def table_options(command: Command) -> Command:
    """Add the flags of a plain table. The command gets them as one argument, `layout`."""
    return _gathered(_TABLE, command)

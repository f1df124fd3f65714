"""How a table or a log is to be read. The fields are named like the command line's flags."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date

import attrs

from sojourn._errors import InputError, located, suggest
from sojourn._units import unit_named

DATE_ORDERS = ("day-first", "month-first", "year-first")
DECIMAL_MARKS = ("point", "comma")


def _choice(flag: str, value: object, choices: tuple[str, ...]) -> str | None:
    if value is None or value in choices:
        return value
    raise InputError(f"unknown choice {value!r}", fix=suggest(value, choices), key=flag)


def _date_order(value: str | None) -> str | None:
    return _choice("--dates", value, DATE_ORDERS)


def _decimal_mark(value: str | None) -> str | None:
    return _choice("--decimal", {".": "point", ",": "comma"}.get(str(value), value), DECIMAL_MARKS)


def _separator(value: str | None) -> str | None:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(value), value)
    if mark is not None and (len(mark) != 1 or mark in '"\r\n'):
        fix = "Give one character, 'tab' or 'space'."
        raise InputError(f"{value!r} cannot separate cells", fix=fix, key="--separator")
    return mark


def _unit(value: str | None) -> str | None:
    with located("--time-unit"):
        return None if value is None else unit_named(value)


def _columns(value: str | Iterable[str] | None) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) else () if value is None else value
    return tuple(name for item in names if (name := str(item).strip()))


@attrs.frozen(kw_only=True)
class Layout:
    """Reading options. Whatever is None is found from the table; a column given as "none" is not sought."""

    id: str | None = None
    state: str | None = None
    time: str | None = None
    until: str | float | date | None = None
    from_: str | None = None
    to: str | None = None
    duration: str | None = None
    begin: str | None = None
    end: str | None = None
    status: str | None = None
    censored_self: bool | None = None
    stages: tuple[str, ...] = attrs.field(default=(), converter=_columns)

    time_unit: str | None = attrs.field(default=None, converter=_unit)
    dates: str | None = attrs.field(default=None, converter=_date_order)
    time_zone: str | None = None
    decimal: str | None = attrs.field(default=None, converter=_decimal_mark)
    separator: str | None = attrs.field(default=None, converter=_separator)
    encoding: str | None = None
    sheet: str | int | None = None
    skip_bad_rows: bool = False

    def parts(self) -> dict[str, str]:
        """The columns that are named one by one, by their flags."""
        fields = ("id", "state", "time", "from_", "to", "duration", "begin", "end", "status")
        return {
            field.rstrip("_"): str(name) for field in fields if (name := getattr(self, field)) is not None
        }

    def columns(self) -> list[str]:
        return [*self.parts().values(), *self.stages]

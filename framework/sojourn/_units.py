"""Times and rates that carry their own unit, such as "90 min" and "0.2/d"."""

from __future__ import annotations

import re
from typing import Self

from sojourn._errors import InputError, suggest

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "y": 31_557_600}  # A year is 365.25 days.

_SPELLINGS = {
    "s": ("sec", "second", "seconds"),
    "min": ("mins", "minute", "minutes"),
    "h": ("hr", "hrs", "hour", "hours"),
    "d": ("day", "days"),
    "y": ("yr", "year", "years"),
}
UNITS = {spelling: unit for unit, others in _SPELLINGS.items() for spelling in (unit, *others)}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(/|per\s)?\s*([^\W\d]*)\s*")


def unit_named(text: object) -> str:
    """The short name of a time unit."""
    unit = UNITS.get(str(text).strip().lower())
    if unit is None:
        raise InputError(f"unknown time unit {text!r}", fix=suggest(text, SECONDS))
    return unit


def convert(time: float, unit: str, to: str) -> float:
    return time if unit == to else time * SECONDS[unit] / SECONDS[to]


class Quantity(float):
    """A time or a rate that remembers how it was written. Its value is in hours until a model sets `unit`."""

    text: str
    unit: str | None
    is_rate: bool

    def __new__(cls, text: str, unit: str | None = None) -> Self:
        match = _QUANTITY.fullmatch(text)
        if not match or not match[3]:
            raise InputError(
                f"cannot read {text!r} as a time or a rate",
                fix='Write a number such as 1.5, a time such as "90 min" or a rate such as "0.2/d".',
            )
        number, own, wanted = float(match[1]), unit_named(match[3]), unit or "h"
        value = convert(number, wanted, own) if match[2] else convert(number, own, wanted)
        self = super().__new__(cls, value)
        self.text, self.unit, self.is_rate = text, unit, bool(match[2])
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[str, str | None]]:
        return type(self), (self.text, self.unit)

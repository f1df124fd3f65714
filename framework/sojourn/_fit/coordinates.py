"""A law's free parameters as a point that may move in any direction. The fields' Kinds say how."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs

from sojourn._fields import Each, Kind, readers
from sojourn._laws.base import Law


class Slot(NamedTuple):
    """One number of a law: a field, or an item of a field that is a list."""

    field: str
    item: int | None
    kind: Kind
    value: float

    @property
    def name(self) -> str:
        return self.field if self.item is None else f"{self.field}.{self.item}"

    @property
    def whole(self) -> bool:
        return isinstance(self.value, int)


def slots(law: Law) -> list[Slot]:
    """The numbers that the law was given, other than those left at their defaults."""
    return list(_slots(law)) if attrs.has(type(law)) else []


def _slots(law: Any) -> Iterator[Slot]:
    for field in attrs.fields(type(law)):
        reader, value = readers(law.__class__).get(field.name), getattr(law, field.name)
        if value is None or value == field.default:
            continue
        if isinstance(reader, Kind):
            yield Slot(field.name, None, reader, value)
        elif isinstance(reader, Each) and isinstance(reader.item, Kind):
            yield from (Slot(field.name, index, reader.item, item) for index, item in enumerate(value))


def changed(law: Law, places: Sequence[Slot], values: Sequence[float]) -> Law:
    """The law with other values in these slots. It raises InputError if it does not allow them."""
    changes: dict[str, Any] = {}
    for slot, value in zip(places, values, strict=True):
        if slot.item is None:
            changes[slot.field] = value
        else:
            changes.setdefault(slot.field, list(getattr(law, slot.field)))[slot.item] = value
    return attrs.evolve(law, **changes)  # type: ignore[misc]


class Axis:
    """Maps the real line onto a slot's range.

    A bound that is excluded lies at infinity. One that is allowed lies at a turning point of the map, so a
    likelihood that is greatest on the bound has an ordinary maximum there.
    """

    def __init__(self, slot: Slot, typical_time: float) -> None:
        self.slot, self._kind = slot, slot.kind
        self._unit = typical_time**slot.kind.dimension
        if not slot.kind.dimension and abs(slot.value) > 50:
            self._unit = abs(slot.value)

    def start(self) -> float:
        low, high, value = self._kind.low, self._kind.high, self.slot.value
        if low == -math.inf:
            return value / self._unit if high == math.inf else math.sqrt((high - value) / self._unit)
        if high < math.inf:
            return math.asin(math.sqrt((value - low) / (high - low)))
        return math.sqrt((value - low) / self._unit) if self._kind.low_allowed else math.log(value - low)

    def value(self, x: float) -> float:
        low, high = self._kind.low, self._kind.high
        if low == -math.inf:
            return x * self._unit if high == math.inf else high - x * x * self._unit
        if high < math.inf:
            return low + (high - low) * math.sin(x) ** 2
        return low + (x * x * self._unit if self._kind.low_allowed else math.exp(x))

    def settled(self, x: float) -> float:
        """The value, put on an allowed bound where only rounding keeps it off."""
        value, low, high = self.value(x), self._kind.low, self._kind.high
        if self._kind.low_allowed and value - low < 1e-12 * self._unit:
            return float(low)
        return float(high) if high - value < 1e-12 * self._unit else value

    def slope(self, x: float) -> float:
        if self.settled(x) in (self._kind.low, self._kind.high):
            return math.nan
        return (self.value(x + 1e-6) - self.value(x - 1e-6)) / 2e-6

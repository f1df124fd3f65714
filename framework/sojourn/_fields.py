"""Typed parameters. A field's annotation says how it is read, checked and converted to the model's unit."""

from __future__ import annotations

import functools
import math
import numbers
import types
import typing
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Annotated, Any, Literal, Self

import attrs
import numpy as np

from sojourn._errors import InputError, located
from sojourn._units import Quantity

SUM_TOLERANCE = 1e-9


@attrs.frozen
class Kind:
    """What a number means: the power of time in its unit, and its range."""

    dimension: Literal[-1, 0, 1] = 0
    low: float = -math.inf
    high: float = math.inf
    low_allowed: bool = True

    def read(self, value: object, unit: str | None = None) -> float:
        """A checked number. Text with a unit becomes a Quantity in `unit`."""
        number = self._number(value, unit)
        shown = repr(value) if isinstance(value, str) else f"{number:g}"
        if not math.isfinite(number):
            raise InputError(f"{shown} is not a finite number", fix="Give a finite value.")
        if number < self.low or number > self.high or (number == self.low and not self.low_allowed):
            raise InputError(f"{shown} is {self._fault(number)}", fix=f"Give a value {self._range()}.")
        return number

    def _number(self, value: object, unit: str | None) -> float:
        if isinstance(value, np.timedelta64):  # NumPy counts it as a whole number.
            value = f"{value / np.timedelta64(1, 's')} s"
        if isinstance(value, timedelta):
            value = f"{value.total_seconds()} s"
        if isinstance(value, Quantity):
            unit, value = unit or value.unit, value.text
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            try:
                return float(value)
            except OverflowError:
                return math.inf
        if not isinstance(value, str):
            raise InputError(f"expected a number, not {value!r:.60}", fix="Write a number such as 1.5.")
        try:
            return float(value)
        except ValueError:
            if not self.dimension:
                raise InputError(
                    f"expected a number, not {value!r:.60}", fix="Write it as in 0.25."
                ) from None
        quantity = Quantity(value, unit)
        if quantity.is_rate != (self.dimension < 0):
            wanted, example = ("rate", "0.2/d") if self.dimension < 0 else ("time", "90 min")
            raise InputError(f"{value!r} is not a {wanted}", fix=f'Write a {wanted} as in "{example}".')
        return quantity

    def _fault(self, number: float) -> str:
        return "negative" if number < 0 <= self.low else "out of range"

    def _range(self) -> str:
        if self.high < math.inf and not self.low_allowed:
            return f"above {self.low:g} and up to {self.high:g}"
        if self.high < math.inf:
            return f"from {self.low:g} to {self.high:g}"
        return f"of {self.low:g} or more" if self.low_allowed else f"above {self.low:g}"


NUMBER = Kind()
POSITIVE = Kind(low=0, low_allowed=False)
PROBABILITY = Kind(low=0, high=1)
TIME = Kind(1, low=0)
RATE = Kind(-1, low=0)

Positive = Annotated[float, POSITIVE]
Probability = Annotated[float, PROBABILITY]
Time = Annotated[float, TIME]
PositiveTime = Annotated[float, Kind(1, low=0, low_allowed=False)]
Rate = Annotated[float, RATE]
PositiveRate = Annotated[float, Kind(-1, low=0, low_allowed=False)]


class Reader(typing.Protocol):
    """Annotation metadata that reads a field. Kind is one; laws have another."""

    def read(self, value: object, unit: str | None = None) -> Any: ...


@attrs.frozen
class Each:
    """Reads a list, item by item, into a tuple."""

    item: Reader

    def read(self, value: object, unit: str | None = None) -> tuple[Any, ...]:
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            raise InputError(f"expected a list, not {value!r:.60}", fix="Write it in square brackets.")
        items: list[Any] = []
        try:
            items.extend(self.item.read(item, unit) for item in value)
        except InputError as error:
            error.key = f"{len(items)}.{error.key}".rstrip(".")
            raise
        return tuple(items)


def _reader(hint: Any) -> Reader | None:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        return next((note for note in arguments[1:] if hasattr(note, "read")), None)
    if origin in (typing.Union, types.UnionType):
        return next(filter(None, map(_reader, arguments)), None)
    if isinstance(origin, type) and issubclass(tuple, origin) and arguments:
        item = _reader(arguments[0])
        return Each(item) if item else None
    return NUMBER if hint is float else None


@functools.cache
def readers(cls: type) -> dict[str, Reader]:
    """The reader of each field that has one."""
    if not attrs.has(cls):
        return {}
    hints = typing.get_type_hints(cls, include_extras=True)
    return {field.name: reader for field in attrs.fields(cls) if (reader := _reader(hints.get(field.name)))}


def _awaits_unit(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_awaits_unit, value))
    return isinstance(value, Quantity) and value.unit is None


class Parameterised:
    """Base of the frozen attrs classes whose fields are a model file's keys."""

    def __attrs_post_init__(self) -> None:
        values = self._read(None)
        for name, value in values.items():
            object.__setattr__(self, name, value)
        # A bare number cannot be compared with "90 min" before the model's unit is known.
        if not any(map(_awaits_unit, values.values())):
            self.check()

    def check(self) -> None:
        """Raise InputError where the parameters, each valid alone, do not go together."""

    def in_unit(self, unit: str) -> Self:
        """The same, with every time and rate that has its own unit expressed in `unit`."""
        changes = {
            name: value for name, value in self._read(unit).items() if not _same(value, getattr(self, name))
        }
        return attrs.evolve(self, **changes) if changes else self  # type: ignore[misc]

    def _read(self, unit: str | None) -> dict[str, Any]:
        values = {}
        for name, reader in readers(type(self)).items():  # type: ignore[arg-type]
            value = getattr(self, name)
            if value is not None:
                try:
                    values[name] = reader.read(value, unit)
                except InputError:
                    with located(name):
                        raise
        return values


def _same(new: object, old: object) -> bool:
    if isinstance(new, tuple) and isinstance(old, tuple):
        return all(map(_same, new, old))
    if isinstance(new, Quantity) and isinstance(old, Quantity):
        return new.unit == old.unit
    return new is old


def spelling(owner: Parameterised, *choices: str) -> str:
    """Which of the `choices`, each a set of fields such as "shape rate", the owner was given."""
    names = dict.fromkeys(name for choice in choices for name in choice.split())
    given = [name for name in names if getattr(owner, name) is not None]
    for choice in choices:
        if set(choice.split()) == set(given):
            return choice
    fix = "Give " + "; or ".join(" and ".join(choice.split()) for choice in choices) + "."
    if any(set(given) < set(choice.split()) for choice in choices):
        raise InputError("a parameter is missing", fix=fix)
    raise InputError(f"{' and '.join(given)} contradict each other", fix=fix)


def normalised(probabilities: Iterable[float]) -> tuple[float, ...]:
    """Probabilities that sum to 1, with their rounding removed."""
    values = tuple(probabilities)
    total = math.fsum(values)
    if not abs(total - 1) <= SUM_TOLERANCE:
        raise InputError(
            f"the probabilities sum to {total:.12g}, not 1", fix=f"Change them by {1 - total:+.3g} in all."
        )
    return tuple(value / total for value in values)

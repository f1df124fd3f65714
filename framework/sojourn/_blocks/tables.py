"""Readers for the fields that hold names, words and tables.

A reader returns the very value that it was given when nothing needs changing, so that converting a model
to its unit copies only what carries a unit of its own.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, NoReturn, TypeAlias, TypeVar

import attrs

from sojourn._errors import InputError, located, suggest
from sojourn._fields import NUMBER, PROBABILITY, Each, Kind, Reader, normalised
from sojourn._laws.reading import construct
from sojourn._limits import MAX_NAME_LENGTH
from sojourn._units import Quantity

T = TypeVar("T")


class Table(dict[str, Any]):
    """A mapping that cannot be changed and whose order counts, since it settles ties and the first state."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Table):
            return list(self.items()) == list(other.items())
        return dict.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[type[Table], tuple[dict[str, Any]]]:
        return Table, (dict(self),)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a model cannot be changed in place; use Model.with_values")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def replaced(original: T, **changes: object) -> T:
    """A copy of an attrs instance with values that have been read already, without reading all the others."""
    copy = object.__new__(type(original))
    for field in attrs.fields(type(original)):  # type: ignore[arg-type]
        object.__setattr__(copy, field.name, changes.get(field.name, getattr(original, field.name)))
    return copy


def expected(what: str, value: object, example: str) -> InputError:
    return InputError(f"expected {what}, not {value!r:.60}", fix=f"Write it as in {example}.")


def as_table(value: object, example: str = "{ key = value }") -> Mapping[str, Any]:
    if not isinstance(value, dict) and not isinstance(value, Mapping):
        raise expected("a table", value, example)
    return value


class NameReader:
    def read(self, value: object, unit: str | None = None) -> str:
        if not isinstance(value, str):
            if not isinstance(value, numbers.Integral) or isinstance(value, bool):
                raise expected("a name", value, '"harbour"')
            value = str(value)
        if "/" in value:
            raise InputError(
                f"the name {value!r:.60} has a '/', which separates the parts of a path",
                fix="Use '-' in its place. A destination is a name in the same block.",
            )
        if not value.strip():
            raise InputError("a name is empty", fix="Give it a name.")
        if len(value) > MAX_NAME_LENGTH:
            raise InputError(f"a name is longer than {MAX_NAME_LENGTH} characters", fix="Shorten it.")
        return value


NAME = NameReader()


@attrs.frozen
class OneOf:
    """Reads one of a few words."""

    words: tuple[str, ...]

    def read(self, value: object, unit: str | None = None) -> object:
        if value not in self.words:
            raise InputError(f"unknown value {value!r:.60}", fix=suggest(value, self.words))
        return value


@attrs.frozen
class Named:
    """Reads a table whose keys are names, value by value."""

    item: Reader
    example: str

    def read(self, value: object, unit: str | None = None) -> Table:
        table, read = as_table(value, self.example), self.item.read
        items, same = {}, type(table) is Table
        for key, old in table.items():
            try:
                items[NAME.read(key)] = new = read(old, unit)
            except InputError:
                with located(f"{key!s:.60}"):
                    raise
            if same and new is not old:
                same = isinstance(old, Quantity) and isinstance(new, Quantity) and new.unit == old.unit
        return table if same else Table(items)  # type: ignore[return-value]


@attrs.frozen
class Part:
    """Reads an instance of a Parameterised class, or its table."""

    cls: Any
    example: str

    def read(self, value: object, unit: str | None = None) -> Any:
        part = value if isinstance(value, self.cls) else construct(self.cls, as_table(value, self.example))
        return part.in_unit(unit) if unit else part


@attrs.frozen
class Using:
    """Reads with a function."""

    function: Callable[[Any, str | None], Any]

    def read(self, value: object, unit: str | None = None) -> Any:
        return self.function(value, unit)


class BranchReader:
    """Reads one destination, or destinations with probabilities that sum to 1."""

    _shares = Named(PROBABILITY, "{ a = 0.8, b = 0.2 }")

    def read(self, value: object, unit: str | None = None) -> str | Table:
        if isinstance(value, str | int):
            return NAME.read(value)
        if not isinstance(value, Mapping):
            raise expected("a name or a table of probabilities", value, '"a" or { a = 0.8, b = 0.2 }')
        if unit and type(value) is Table:
            return value
        shares = self._shares.read(value)
        normalised(shares.values())
        return shares


@attrs.frozen
class Amounts:
    """Reads an amount of the measure "cost", or a table of named measures."""

    item: Kind

    def read(self, value: object, unit: str | None = None) -> float | Table:
        if isinstance(value, Mapping):
            return Named(self.item, "{ money = 50, co2 = 3 }").read(value, unit)
        return self.item.read(value, unit)


def measures(amounts: Any) -> Mapping[str, float]:
    """What Amounts has read, as measure → amount."""
    if amounts is None:
        return _NO_MEASURES
    named = amounts if isinstance(amounts, Mapping) else {"cost": amounts}
    return {measure: float(amount) for measure, amount in named.items()}


_NO_MEASURES = Table()
BRANCH = BranchReader()
COST_RATE = Amounts(Kind(-1))
Branch: TypeAlias = Annotated[str | Mapping[str, float], BRANCH]
Names: TypeAlias = Annotated[Iterable[str], Each(NAME)]
Cost: TypeAlias = Annotated[float | Mapping[str, float], Amounts(NUMBER)]
CostRate: TypeAlias = Annotated[float | str | Mapping[str, float | str], COST_RATE]

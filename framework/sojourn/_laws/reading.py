"""Whatever may stand for a law: a Law, a bare time, a file's table or a frozen scipy.stats distribution."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any, Protocol, TypeAlias

import attrs

from sojourn import _registry
from sojourn._errors import InputError, located, suggest
from sojourn._fields import TIME, readers
from sojourn._laws.base import Law
from sojourn._laws.simple import Exponential, Fixed
from sojourn._units import unit_named


class FrozenDistribution(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


class LawReader:
    def read(self, value: object, unit: str | None = None) -> Law:
        if type(value) is Exponential and type(value.rate) is float:
            return value  # Large Markov models have hundreds of thousands of these.
        if isinstance(value, Mapping):
            law = _shared(value)
        elif isinstance(value, Law):
            law = value
        elif hasattr(value, "cdf"):
            law = _registry.find("distribution", "scipy").from_frozen(value)
        else:
            law = Fixed(TIME.read(value, unit))
        return guarded(law.in_unit, unit) if unit else law


LAW = LawReader()
AnyLaw = Annotated[Law, LAW]
"""A field that holds a Law once it has been read."""
LawLike: TypeAlias = Annotated[Law | float | str | Mapping[str, Any] | FrozenDistribution, LAW]
"""A field as users may give it. It too holds a Law once read; `as_law` tells the type checker so."""


def as_law(value: object) -> Law:
    return LAW.read(value)


_known: ContextVar[dict[object, Law] | None] = ContextVar("known", default=None)


@contextmanager
def sharing_laws() -> Iterator[None]:
    """Meanwhile, equal tables of plain values give one law, which is checked and analysed once."""
    token = _known.set({})
    try:
        yield
    finally:
        _known.reset(token)


def _shared(table: Mapping[str, Any]) -> Law:
    known = _known.get()
    if known is None or not {float, int, str}.issuperset(map(type, table.values())):
        return _from_table(table)
    key = tuple(table.items())
    if key not in known:
        known[key] = _from_table(table)
    return known[key]


def _from_table(table: Mapping[str, Any], family: Any = None) -> Law:
    parameters = dict(table)
    if "dist" not in parameters and "file" in parameters:
        from sojourn._files.including import included_law

        return included_law(parameters)
    if "dist" not in parameters:
        raise InputError("the law has no `dist`", fix='Name it, as in { dist = "gamma", mean = 5, sd = 1 }.')
    name, shift, unit = parameters.pop("dist"), parameters.pop("shift", None), parameters.pop("unit", None)
    try:
        family = family or _registry.find("distribution", name)
    except InputError:
        with located("dist"):
            raise
    if hasattr(family, "from_table"):
        law: Law = guarded(family.from_table, parameters)
    else:
        law = construct(family, parameters, "dist", "shift", "unit")
    if shift is not None:
        with located("shift"):
            law = law.shifted(TIME.read(shift))
    if unit is not None:
        from sojourn._laws.scaled import with_unit

        with located("unit"):
            unit = unit_named(unit)
        law = with_unit(law, unit)
    return law


def law_of_family(family: type[Law], table: Mapping[str, Any]) -> Law:
    """The law of a file's table, for a family that need not be registered."""
    return _from_table(table, family)


def keys_of(cls: Any) -> dict[str, attrs.Attribute[Any]]:
    """The fields of an attrs class that a file may give, by their keys."""
    return _keys_of(cls)


def reader_of(cls: Any, key: str) -> Any:
    """The reader of a field, or None."""
    return readers(cls).get(key)


@functools.cache
def _keys_of(cls: type) -> dict[str, attrs.Attribute[Any]]:
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return {(field.alias or field.name).removesuffix("_"): field for field in fields if field.init}


def values_of(owner: object) -> dict[str, Any]:
    """Those fields of an attrs instance that are not None, by their keys."""
    fields = keys_of(type(owner)).items()
    return {key: value for key, field in fields if (value := getattr(owner, field.name)) is not None}


def construct(cls: type, table: Mapping[str, Any], *other_keys: str) -> Any:
    """An attrs class from a file's table, with clear errors for unknown and missing keys."""
    fields = keys_of(cls)
    for key in table:
        if key not in fields:
            raise InputError("unknown key", key=f"{key!s:.60}", fix=suggest(key, [*fields, *other_keys]))
    for key, field in fields.items():
        if field.default is attrs.NOTHING and key not in table:
            raise InputError("this key is missing", key=key, fix=f"Add `{key} = ...`.")
    return guarded(cls, **{fields[key].alias or key: value for key, value in table.items()})


def guarded(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Call a plugin's code on a file's values, which it may not be ready for."""
    try:
        return function(*arguments, **keywords)
    except InputError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"these parameters cannot be used ({type(error).__name__}: {error!s:.200})",
            fix="Check their types and their sizes.",
        ) from error

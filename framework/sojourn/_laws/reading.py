"""Whatever may stand for a law: a Law, a bare time, a file's table or a frozen scipy.stats distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Protocol, TypeAlias

import attrs

from sojourn import _registry
from sojourn._errors import InputError, located, suggest
from sojourn._fields import TIME
from sojourn._laws.base import Law
from sojourn._laws.simple import Fixed


class FrozenDistribution(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


class LawReader:
    def read(self, value: object, unit: str | None = None) -> Law:
        if isinstance(value, Law):
            law = value
        elif isinstance(value, Mapping):
            law = _from_table(value)
        elif hasattr(value, "cdf"):
            law = _registry.find("distribution", "scipy").from_frozen(value)
        else:
            law = Fixed(TIME.read(value, unit))
        return law.in_unit(unit) if unit else law


LAW = LawReader()
AnyLaw = Annotated[Law, LAW]
"""A field that holds a Law once it has been read."""
LawLike: TypeAlias = Annotated[Law | float | str | Mapping[str, Any] | FrozenDistribution, LAW]
"""A field as users may give it. It too holds a Law once read; `as_law` tells the type checker so."""


def as_law(value: object) -> Law:
    return LAW.read(value)


def _from_table(table: Mapping[str, Any]) -> Law:
    parameters = dict(table)
    if "dist" not in parameters:
        raise InputError("the law has no `dist`", fix='Name it, as in { dist = "gamma", mean = 5, sd = 1 }.')
    with located("dist"):
        family = _registry.find("distribution", parameters.pop("dist"))
    shift = parameters.pop("shift", None)
    law: Law = getattr(family, "from_table", lambda table: construct(family, table, "shift"))(parameters)
    if shift is None:
        return law
    with located("shift"):
        return law.shifted(TIME.read(shift))


def construct(cls: type, table: Mapping[str, Any], *other_keys: str) -> Any:
    """An attrs class from a file's table, with clear errors for unknown and missing keys."""
    fields = [field for field in attrs.fields(cls) if field.init] if attrs.has(cls) else []
    known = [field.alias or field.name for field in fields]
    for key in table:
        if key not in known:
            raise InputError("unknown key", key=key, fix=suggest(key, [*known, *other_keys]))
    for field, key in zip(fields, known, strict=True):
        if field.default is attrs.NOTHING and key not in table:
            raise InputError("this key is missing", key=key, fix=f"Add `{key} = ...`.")
    return cls(**table)

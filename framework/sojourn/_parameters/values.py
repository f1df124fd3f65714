"""New values for the keys of one state, phase or built-in block, down to the numbers inside its laws."""

from __future__ import annotations

import itertools
import math
import tomllib
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

from sojourn._blocks.legs import ALTERNATIVES, Leg
from sojourn._blocks.state import TO, Holding
from sojourn._blocks.tables import BRANCH, Amounts, measures
from sojourn._errors import InputError, located, suggest
from sojourn._fields import PROBABILITY, SUM_TOLERANCE, Each, Parameterised
from sojourn._laws.base import Law
from sojourn._laws.reading import LAW, construct, keys_of, law_of_family, reader_of, values_of
from sojourn._laws.spelling import spelled
from sojourn._units import unit_named

Changes: TypeAlias = dict[tuple[str, ...], Any]
"""New values by the rest of their paths. The empty path replaces the whole."""


def by_first_key(changes: Changes) -> dict[str, Changes]:
    groups: dict[str, Changes] = {}
    for path, value in changes.items():
        if path:
            groups.setdefault(path[0], {})[path[1:]] = value
    return groups


def unknown(key: str, known: Collection[str]) -> InputError:
    return InputError("unknown parameter", key=key, fix=suggest(key, known) or "The model has none here.")


def parsed(value: Any, old: object = None) -> Any:
    """Text as the TOML value that it spells. Other text, such as 90 min or a name, stays as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    structured = text.startswith(("{", "[", '"', "'"))
    if isinstance(old, str) and not structured:
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if structured:
            fix = 'Write it as in a model file, such as { dist = "gamma", mean = 5, sd = 1 }.'
            raise InputError(f"cannot read {text!r:.60} as TOML", fix=fix) from None
        return text


def with_fields(owner: Any, changes: Changes, unit: str, other_keys: Collection[str] = ()) -> Any:
    """A copy of a Parameterised instance, read and checked anew."""
    table, groups = values_of(owner), by_first_key(changes)
    for key, inner in groups.items():
        if key not in keys_of(type(owner)):
            raise unknown(key, [*keys_of(type(owner)), *other_keys])
        with located(key):
            table[key] = new_value(table.get(key), inner, reader_of(type(owner), key), unit)
    for pair in ALTERNATIVES if isinstance(owner, Leg) else ():
        for one, other in (pair, pair[::-1]):
            if one in groups and other not in groups:
                table.pop(other, None)
    return construct(type(owner), {key: value for key, value in table.items() if value is not None}).in_unit(
        unit
    )


def new_value(old: Any, changes: Changes, reader: Any, unit: str) -> Any:
    """A value with these changes, in a form that `reader` takes."""
    if () in changes:
        is_list, old = isinstance(old, tuple) or isinstance(reader, Each), parsed(changes[()], old)
        if is_list and isinstance(old, str):
            old = [item.strip() for item in old.split(",")]
        if len(changes) == 1:
            return old
        old = reader.read(old, unit) if reader else old
        changes = {path: value for path, value in changes.items() if path}
    if isinstance(old, Law):
        return _new_law(old, changes, unit)
    if isinstance(old, Parameterised):
        return with_fields(old, changes, unit)
    if isinstance(old, tuple):
        return _new_list(old, changes, reader, unit)
    if reader in (BRANCH, TO):
        return _new_branch({old: 1.0} if isinstance(old, str) else old or {}, changes, unit)
    if isinstance(reader, Amounts) and not isinstance(old, Mapping):
        old = dict.fromkeys(measures(old), old)
    if old is None and reader is LAW and ("dist",) not in changes:
        raise InputError(
            "there is no law here yet", fix='Set all of it, as in { dist = "gamma", mean = 5, sd = 1 }.'
        )
    if old is not None and not isinstance(old, Mapping):
        raise InputError(
            "unknown parameter", key=next(iter(changes))[0], fix="End the path before this part."
        )
    table = dict(old or {})
    for key, inner in by_first_key(changes).items():
        item = getattr(reader, "item", None)
        if table and key not in table and not (() in inner or ("dist",) in inner or item is BRANCH):
            raise unknown(key, table)
        with located(key):
            table[key] = new_value(table.get(key), inner, item, unit)
    return table


def _new_list(old: tuple[Any, ...], changes: Changes, reader: Any, unit: str) -> list[Any]:
    items = {str(number): item for number, item in enumerate(old)}
    groups = by_first_key(changes)
    for key, inner in groups.items():
        if key not in items:
            raise InputError(
                "unknown parameter", key=key, fix=f"Entries are numbered from 0 to {len(old) - 1}."
            )
        with located(key):
            items[key] = new_value(items[key], inner, getattr(reader, "item", None), unit)
    if reader == Each(PROBABILITY) and abs(math.fsum(old) - 1) <= SUM_TOLERANCE:
        items = _rescaled(items, groups)
    return list(items.values())


def _new_branch(old: Mapping[str, Any], changes: Changes, unit: str) -> dict[str, Any]:
    groups, table = by_first_key(changes), dict(old)
    if not any(isinstance(item, Holding) for item in old.values()):
        for key, inner in groups.items():
            with located(key):
                table[key] = new_value(old.get(key, 0.0), inner, PROBABILITY, unit)
        return _rescaled(table, groups)
    for key, inner in groups.items():
        if key not in old and () not in inner:
            raise unknown(key, old)
        with located(key):
            new = new_value(old.get(key), inner, None, unit)
            if not isinstance(new, Holding):
                new = construct(Holding, new) if isinstance(new, Mapping) else _with_chance(old.get(key), new)
            table[key] = new
    chosen = [key for key, inner in groups.items() if () in inner or ("probability",) in inner]
    chances = _rescaled({key: holding.probability for key, holding in table.items()}, chosen)
    return {key: Holding(chances[key], holding.time) for key, holding in table.items()}


def _with_chance(holding: Holding | None, chance: Any) -> Holding:
    return construct(Holding, {**(values_of(holding) if holding else {}), "probability": chance})  # type: ignore[no-any-return]


def _rescaled(chances: dict[str, Any], chosen: Collection[str]) -> dict[str, float]:
    """Those not chosen share what the others leave: in proportion, or equally if they were all 0."""
    if not chosen:
        return chances
    for key in chosen:
        with located(key):
            chances[key] = PROBABILITY.read(chances[key])
    others = {key: chance for key, chance in chances.items() if key not in chosen}
    left, before = max(0.0, math.fsum([1, *(-chances[key] for key in chosen)])), math.fsum(others.values())
    left = left if left > 2e-16 else 0.0
    return chances | {
        key: left * (chance / before if before else 1 / len(others)) for key, chance in others.items()
    }


def _new_law(old: Law, changes: Changes, unit: str) -> Law:
    family, table = spelled(old)
    groups, dist = by_first_key(changes), table["dist"]
    for key, inner in groups.items():
        with located(key):
            table[key] = new_value(
                table.get(key), inner, reader_of(family, key), unit_named(table.get("unit", unit))
            )

    def without(dropped: Collection[str]) -> Law:
        kept = {key: value for key, value in table.items() if key not in dropped and value is not None}
        return (law_of_family(family, kept) if table["dist"] == dist else LAW.read(kept)).in_unit(unit)

    try:
        return without(())
    except InputError as error:
        if table["dist"] == dist and "contradict" not in error.cause:
            raise
        refusal = error
    # A new key stands in for an old one, such as `mean` for `rate`, where that can be meant in one way only.
    spare = [key for key in table if key not in (*groups, "dist", "shift", "unit")]
    for count in range(1, min(len(spare), 4) + 1):
        laws = []
        for dropped in itertools.combinations(spare, count):
            try:
                laws.append(without(dropped))
            except InputError:
                continue
        if len(laws) == 1:
            return laws[0]
    if spare:
        refusal.cause += f" (the law is given by {' and '.join(spare)})"
    raise refusal

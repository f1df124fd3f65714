"""From a Model to the text of its file, laid out as a person would write it."""

from __future__ import annotations

import datetime
import json
import numbers
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from sojourn._blocks import Block, Phase, Route, States
from sojourn._errors import InputError, located
from sojourn._files.reading import FORMAT, MODEL_KEYS, PHASE_KEYS
from sojourn._laws.base import Law
from sojourn._laws.reading import keys_of, values_of
from sojourn._laws.simple import Fixed
from sojourn._laws.spelling import spelled
from sojourn._model import Model
from sojourn._units import Quantity

_WIDTH = 110
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


class _Sections(dict[str, Any]):
    """A table whose entries each get a [header]."""


class _Nested(dict[str, Any]):
    """A table with a [header] of its own."""


def law_table(law: Law) -> Any:
    """A law as a model file spells it: a table, or a bare time for a fixed delay."""
    if type(law) is Fixed:
        return plain(law.value)
    family, table = spelled(law)
    if not table["dist"] or not attrs.has(family):
        raise _unwritable(
            f"the law {family.__name__}", "a law from a plugin, which has a `dist` and attrs fields"
        )
    return plain(table)


def dumps(model: Model) -> str:
    own = {"format": FORMAT, **_stated(model), "time_unit": model.time_unit}
    del own["block"]
    with located("blocks"):
        blocks = _each(own.pop("blocks", {}), _Sections())
    periods = own.pop("periods", ())
    first: dict[str, Any] = {key: own.pop(key) for key in ("format", "name", "time_unit") if key in own}
    top = _flat_or_nested(model.block, ("format", *MODEL_KEYS))
    lines = list(_section((), {**first, "blocks": blocks, **top, **plain(own)}))
    for number, period in enumerate(periods):
        with located(f"periods.{number}"):
            lines += ["", "[[periods]]", *_section((), plain(period))]
    return "\n".join(lines) + "\n"


def _unwritable(what: str, instead: str) -> InputError:
    return InputError(
        f"{what} cannot be written to a model file", fix=f"Keep it in Python, or use {instead}."
    )


def _stated(owner: object) -> dict[str, Any]:
    """The keys that differ from their defaults."""
    fields = keys_of(type(owner))
    return {
        key: value
        for key, value in values_of(owner).items()
        if not (type(value) is type(fields[key].default) and value == fields[key].default)
    }


def _each(table: Mapping[str, Any], into: dict[str, Any]) -> dict[str, Any]:
    for key, value in table.items():
        try:
            if value is not None:
                into[key] = plain(value)
        except InputError:
            with located(key):
                raise
    return into


def plain(value: Any) -> Any:
    """Tables, lists, numbers and text for whatever a model holds."""
    if isinstance(value, Quantity):
        return value.text
    if isinstance(value, str | bool | datetime.time):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, Law):
        return law_table(value)
    if isinstance(value, Mapping):
        return _each(value, {})
    if isinstance(value, tuple | list | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, Block):
        return _block(value)
    if isinstance(value, Phase):
        own = {key: item for key, item in _stated(value).items() if key != "block"}
        inner = (
            {"block": value.block}
            if isinstance(value.block, str)
            else _flat_or_nested(value.block, PHASE_KEYS)
        )
        return inner | plain(own)
    if callable(value) or not attrs.has(type(value)):
        raise _unwritable("a Python function" if callable(value) else f"{value!r:.60}", "laws and numbers")
    return plain(_stated(value))


def _block(block: Block) -> dict[str, Any]:
    table = _each(_stated(block), {})
    if isinstance(block, States | Route):
        key = "states" if isinstance(block, States) else "phases"
        return table | {key: _Sections(table[key])}
    if not block.block:
        raise _unwritable(f"the block {type(block).__name__}", "a block from a plugin, or its `expand()`")
    return {"block": block.block, **table}


def _flat_or_nested(block: Block, taken: tuple[str, ...]) -> dict[str, Any]:
    """A block's keys among those of its phase or model or, where they would clash, in a table `block`."""
    table = _block(block)
    return {"block": _Nested(table)} if table.keys() & taken else table


def _section(path: tuple[str, ...], table: Mapping[str, Any]) -> Iterator[str]:
    inner = {key: value for key, value in table.items() if isinstance(value, _Sections | _Nested)}
    if path and (len(inner) < len(table) or not inner):
        yield from ("", f"[{'.'.join(map(_key, path))}]")
    for key, value in table.items():
        if key not in inner:
            yield from _assignments(key, value)
    for key, value in inner.items():
        if isinstance(value, _Nested):
            yield from _section((*path, key), value)
        else:
            for name, entry in value.items():
                yield from _section((*path, key, name), entry)


def _assignments(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict) and value:
        holdings = key == "to" and all(isinstance(item, dict) for item in value.values())
        if holdings or key in ("race", "on", "set"):
            yield from (f"{key}.{_key(name)} = {_inline(item)}" for name, item in value.items())
            return
    line = f"{_key(key)} = {_inline(value)}"
    if len(line) > _WIDTH and isinstance(value, list):
        line = "\n".join([f"{_key(key)} = [", *(f"  {_inline(item)}," for item in value), "]"])
    yield line


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _inline(key)


def _inline(value: Any) -> str:
    if isinstance(value, str | bool):  # JSON's escapes are TOML's too.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        items = ", ".join(map(_inline, value))
        if len(items) > _WIDTH and all(isinstance(item, float | int) for item in value):
            return (
                "[\n"
                + textwrap.fill(
                    items, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
                )
                + "\n]"
            )
        return f"[{items}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)

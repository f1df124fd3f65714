"""Blocks and laws taken from another model file. They are copied in, with that file's unit."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import attrs

from sojourn._blocks import Air, Block, Ferry, Phase, Rail, Repair, Road, Route, State, States, Terminal
from sojourn._blocks.composite import STANDARD_EXITS
from sojourn._blocks.tables import NAME, Named, Table, expected, replaced
from sojourn._errors import InputError, located, suggest
from sojourn._fields import Kind, Parameterised
from sojourn._laws.base import Law
from sojourn._laws.reading import construct, guarded, reader_of, values_of
from sojourn._laws.scaled import quantity, with_unit
from sojourn._limits import MAX_LEVELS
from sojourn._model import Model
from sojourn._parameters.listing import laws


@attrs.frozen
class _Reading:
    """The files being read, outermost first, and those that have been."""

    files: tuple[Path, ...] = ()
    folder: Path = Path()
    models: dict[str, Model] = attrs.Factory(dict)
    blocks: dict[object, Block] = attrs.Factory(dict)


_reading: ContextVar[_Reading | None] = ContextVar("reading", default=None)


@contextmanager
def inside(path: Path | None) -> Iterator[None]:
    """While a model is read from `path`, the files that it names are relative to that."""
    now = _reading.get() or _Reading()
    if path:
        real = Path(os.path.realpath(path))
        now = attrs.evolve(
            now, files=(*now.files, real), folder=real.parent if path.is_symlink() else path.parent
        )
    token = _reading.set(now)
    try:
        yield
    finally:
        _reading.reset(token)


def _model_in(name: object) -> Model:
    from sojourn._files.reading import read_model

    now = _reading.get() or _Reading()
    with located("file"):
        if not isinstance(name, str) or "\0" in name:
            raise expected("a file's name", name, 'file = "fitted.toml"')
        path = now.folder / name
        if not os.path.isfile(path):
            cause = "is not a regular file" if os.path.exists(path) else "does not exist"
            raise InputError(f"{str(path)!r:.200} {cause}", fix="Give a path from the folder of this model.")
        real = os.path.realpath(path)
        if Path(real) in now.files:
            raise InputError(f"{name!r} is included inside itself", fix="Remove one of the references.")
        if len(now.files) > MAX_LEVELS:
            raise InputError(
                f"files are included more than {MAX_LEVELS} levels deep", fix="Merge some of them."
            )
    if real not in now.models:
        now.models[real] = replaced(read_model(path), _warns=False)
    return now.models[real]


@attrs.frozen(kw_only=True)
class _BlockReference:
    file: object
    ends: Any = None


@attrs.frozen(kw_only=True)
class _LawReference:
    file: object
    law: object


def included_block(table: Mapping[str, Any], unit: str, other_keys: Collection[str]) -> Block:
    reference = construct(_BlockReference, table, *other_keys)
    model = _model_in(reference.file)
    known = (_reading.get() or _Reading()).blocks
    key = (id(model), repr(reference.ends), unit)
    if key not in known:
        known[key] = as_block(model, reference.ends, unit)
    return known[key]


def included_law(table: Mapping[str, Any]) -> Law:
    reference = construct(_LawReference, table)
    model = _model_in(reference.file)
    offered = laws(model)
    name = "->".join(part.strip() for part in str(reference.law).split("->"))
    if name not in offered:
        raise InputError(f"{reference.file} has no law {name!r:.60}", key="law", fix=suggest(name, offered))
    return with_unit(offered[name], model.time_unit)


def as_block(model: Model, ends: Mapping[str, str] | None, unit: str | None) -> Block:
    """A model's block, standing on its own: without names, and with its unit unless that is `unit`."""
    if model.periods:
        raise InputError("a model with periods cannot be a block", fix="Move the periods to the outer model.")
    process = model.process
    block = model.block
    if ends is not None:
        with located("ends"):
            ends = Named(NAME, '{ delivered = "done" }').read(ends)
            if not isinstance(block, States):
                raise InputError(
                    "only a model of states has ends", fix="Lead the exits of a route on with `on`."
                )
            for name in ends:
                if name not in block.states:
                    raise InputError(f"unknown state {name!r}", fix=suggest(name, block.states))
    if isinstance(block, States):
        absorbing = [name for name, state in block.states.items() if state._absorbs]
        ends = {name: name for name in absorbing if name in STANDARD_EXITS} | {
            **(block.ends or {}),
            **(ends or {}),
        }
        if set(ends.values()) <= {"failed"} and not process.done.any() and not block.exits:
            last = (absorbing or list(block.states))[-1]
            raise InputError(
                "the model never takes the exit `done`, so nothing could follow it",
                key="ends",
                fix=f'Say where it ends, as in ends = {{ "{last}" = "done" }}.',
            )
        block = replaced(block, ends=Table(ends) or None)
    return _Copier(model.blocks, None if unit == model.time_unit else model.time_unit).copy(block)  # type: ignore[no-any-return]


@attrs.frozen
class _Copier:
    """Replaces names by their blocks and, given a `unit`, attaches it to every time, rate and law."""

    blocks: Mapping[str, Block]
    unit: str | None
    _copies: dict[str, Block] = attrs.Factory(dict)

    def copy(self, value: Any, reader: Any = None) -> Any:
        if isinstance(value, Phase) and isinstance(value.block, str):
            if value.block not in self._copies:
                self._copies[value.block] = self.copy(self.blocks[value.block])
            return replaced(self._fields(value), block=self._copies[value.block])
        if not self.unit and not isinstance(value, Route | Phase | Table):
            return value
        if isinstance(value, Table):
            return Table({key: self.copy(item, getattr(reader, "item", None)) for key, item in value.items()})
        if isinstance(value, tuple):
            return tuple(self.copy(item, getattr(reader, "item", None)) for item in value)
        if isinstance(value, Law) and self.unit:
            return with_unit(value, self.unit)
        if isinstance(value, Block) and type(value) not in _UNITS_KNOWN and self.unit:
            # A plugin's plain numbers, such as a speed, may count in the unit without saying so.
            return self.copy(guarded(value.expand).in_unit(self.unit))
        if isinstance(value, State) and (value.kernel or not isinstance(value.to_by_time, tuple | None)):
            raise InputError(
                "Python functions of time have no unit to convert", fix="Use `model.block` instead."
            )
        if isinstance(value, Parameterised):
            return self._fields(value)
        kind = getattr(reader, "item", reader)
        return quantity(value, kind, self.unit) if self.unit and isinstance(kind, Kind) else value

    def _fields(self, owner: Any) -> Any:
        return replaced(
            owner,
            **{key: self.copy(value, reader_of(type(owner), key)) for key, value in values_of(owner).items()},
        )


_UNITS_KNOWN = (States, Route, Road, Ferry, Rail, Air, Terminal, Repair)

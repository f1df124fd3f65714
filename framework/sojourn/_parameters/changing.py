"""A model with other values. Only the blocks on the way to each path are copied."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

import attrs

from sojourn._blocks import Block, Phase, Route, State, States
from sojourn._blocks.clock import ClockTime
from sojourn._blocks.tables import COST_RATE, Table, as_table, replaced
from sojourn._compose.stays import changed_by_period
from sojourn._errors import InputError, located
from sojourn._laws.reading import keys_of, reader_of
from sojourn._model import Model, Period, read_key, read_start_at
from sojourn._parameters.values import Changes, by_first_key, new_value, parsed, unknown, with_fields

_MODEL_KEYS = tuple(key for key in keys_of(Model) if key != "block")
_PHASE_KEYS = tuple(keys_of(Phase))


def changed(model: Model, values: Mapping[str, Any]) -> Model:
    changes = {
        tuple(str(path).split("/")): value for path, value in as_table(values, '{"a/time": 5}').items()
    }
    try:
        return _Changer(model).model(changes)
    except InputError as error:
        if not error.file:
            error.key = _as_path(error.key, list(map(str, values)))
            if error.cause == "unknown parameter" and (meant := _meant(model, error.key)):
                error.fix = f"Did you mean '{meant}'?"
        raise


def _meant(model: Model, path: str) -> str | None:
    """The parameter that a path names with a file's dotted keys, or without its phase."""
    keys = [key for key in re.split("[./]", path) if key not in ("phases", "states")]
    ending = "/" + "/".join(keys)
    return next((known for known in model.parameters() if f"/{known}".endswith(ending)), None)


def _as_path(key: str, paths: list[str]) -> str:
    """A dotted key as the path that the user wrote, followed by any keys inside its value."""
    for path in paths:
        if f"{key}.".startswith(path.replace("/", ".") + "."):
            return path + key[len(path) :].replace(".", "/")
    within = [path for path in paths if path.replace("/", ".").startswith(key)]
    return ", ".join((within or paths)[:4])


def by_period(model: Model) -> list[tuple[float, Model]]:
    """The model as it stands from each time on."""
    versions = {0.0: model}
    shared = current = replaced(model, periods=()) if model.periods else model
    per_use: list[dict[str, Any]] = []
    for number, period in enumerate(model.periods):
        with located(f"periods.{number}.set"):
            own, inside = _split({tuple(path.split("/")): path for path in period.set}, _MODEL_KEYS, model)
            for path in own.values():
                if not path.startswith("blocks/"):
                    raise changed_by_period(f"the model's {path!r}")
            per_use.append({path: period.set[path] for path in inside.values()})
            # A phase with values of its own has a copy of its block, made anew when the block changes.
            if own:
                shared = current = changed(shared, {path: period.set[path] for path in own.values()})
            for values in per_use if own else per_use[-1:]:
                current = changed(current, values)
        versions[float(period.from_)] = current
    return list(versions.items())


def _children(block: object) -> Mapping[str, Any]:
    return block.states if isinstance(block, States) else block.phases if isinstance(block, Route) else {}


def _split(
    changes: Changes, keys: Collection[str], owner: Any, block: object = None
) -> tuple[Changes, Changes]:
    """The changes to the owner's own keys, and the others. A state or a phase may have the name of a key."""
    children = _children(block or owner.block)
    own: Changes = {}
    others: Changes = {}
    for path, value in changes.items():
        is_own = bool(path) and path[0] in keys
        if is_own and path[0] in children and len(path) > 1:
            held = getattr(owner, path[0])
            is_own = path[1] in held if isinstance(held, Mapping) else path[1].isdigit()
        (own if is_own else others)[path] = value
    return own, others


@attrs.define
class _Changer:
    original: Model
    blocks: dict[str, Block] = attrs.Factory(dict)

    @property
    def unit(self) -> str:
        return self.original.time_unit

    def model(self, changes: Changes) -> Model:
        old = self.original
        own, inside = _split(changes, _MODEL_KEYS, old)
        groups = by_first_key(own)
        self.blocks = dict(old.blocks)
        with located("blocks"):
            for name, inner in by_first_key(named := groups.pop("blocks", {})).items():
                if name not in self.blocks:
                    raise unknown(name, self.blocks)
                with located(name):
                    self.blocks[name] = self.block(self.blocks[name], inner)
            _refuse_whole(named)
        values = {key: self._own_value(key, inner) for key, inner in groups.items()}
        block = self.block(old.block, inside, _MODEL_KEYS) if inside else old.block
        new = replaced(old, block=block, blocks=Table(self.blocks), _warns=False, **values)
        return replaced(attrs.evolve(new), _file=old._file, _warns=False) if "time_unit" in values else new

    def _own_value(self, key: str, changes: Changes) -> Any:
        old = getattr(self.original, key)
        with located(key):
            if key == "periods":
                value: Any = self._periods(old, changes)
            elif key == "name" and () in changes:
                value = parsed(changes[()]) if str(changes[()]).startswith('"') else changes[()]
            elif key == "start_at" and changes.get(()) is not None:
                weekly = old is not None and ClockTime.parse(old).has_weekday
                value = read_start_at(parsed(changes[()]), self.unit, weekly)
            else:
                value = new_value(old, changes, COST_RATE if key == "late_penalty" else None, self.unit)
        return read_key(key, value, self.unit)

    def _periods(self, old: tuple[Period, ...], changes: Changes) -> Any:
        if () in changes:
            return parsed(changes[()])
        periods = {str(number): period for number, period in enumerate(old)}
        for number, inner in by_first_key(changes).items():
            if number not in periods:
                raise unknown(number, periods)
            start, settings = periods[number].from_, dict(periods[number].set)
            within: dict[str, Changes] = {}
            for path, value in inner.items():
                if path == ("from",):
                    start = value
                elif len(path) > 1 and path[0] == "set":
                    cut = next((k for k in range(2, len(path)) if "/".join(path[1:k]) in settings), len(path))
                    within.setdefault("/".join(path[1:cut]), {})[path[cut:]] = value
                else:
                    raise InputError(
                        "unknown parameter", key=number, fix="Go on with `/from` or `/set/PATH`."
                    )
            with located(number):
                settings |= {
                    key: new_value(settings.get(key), each, None, self.unit) for key, each in within.items()
                }
                periods[number] = Period(start, settings)
        return list(periods.values())

    def block(self, block: Block, changes: Changes, other_keys: Collection[str] = ()) -> Block:
        _refuse_whole(changes)
        if not isinstance(block, States | Route):
            return with_fields(block, changes, self.unit, other_keys)  # type: ignore[no-any-return]
        holder, *keys = keys_of(type(block))
        own, inside = _split(changes, keys, block, block)
        children, values = dict(_children(block)), {}
        for name, inner in by_first_key(inside).items():
            if name not in children:
                raise unknown(name, [*list(children)[:5000], *keys, *other_keys])
            with located(name):
                children[name] = self._child(children[name], inner)
        for key, inner in by_first_key(own).items():
            with located(key):
                reader = reader_of(type(block), key)
                values[key] = reader.read(new_value(getattr(block, key), inner, reader, self.unit), self.unit)
        new = replaced(block, **{holder: Table(children)}, **values)
        if own:
            new.check()
        return new

    def _child(self, child: State | Phase, changes: Changes) -> Any:
        _refuse_whole(changes)
        if isinstance(child, State):
            return with_fields(child, changes, self.unit)
        block = self._definition(child.block)
        own, inside = _split(changes, _PHASE_KEYS, child, block)
        named = by_first_key(own).get("block", {})
        own = {path: value for path, value in own.items() if path[0] != "block"}
        inside |= {path: value for path, value in named.items() if path}
        if () in named:
            child = replaced(child, block=self._other_block(parsed(named[()], "")))
            block = self._definition(child.block)
        if inside:
            self._check_not_in_periods(child.block)
            child = replaced(child, block=self.block(block, inside, _PHASE_KEYS))
        if not own:
            return child
        # Without its block, which would be read again in full.
        return replaced(with_fields(replaced(child, block=""), own, self.unit), block=child.block)

    def _definition(self, block: Block | str) -> Block:
        if isinstance(block, str) and block not in self.blocks:
            raise InputError(f"unknown block {block!r}", key="block", fix=unknown(block, self.blocks).fix)
        return self.blocks[block] if isinstance(block, str) else block

    def _other_block(self, value: object) -> Block | str:
        from sojourn._files.reading import BlockReader

        block = (
            value if isinstance(value, Block) else BlockReader(self.blocks, self.unit).block({"block": value})
        )
        return block if isinstance(block, str) else block.in_unit(self.unit)

    def _check_not_in_periods(self, name: object) -> None:
        paths = (path for period in self.original.periods for path in period.set)
        if isinstance(name, str) and any(path.startswith(f"blocks/{name}/") for path in paths):
            raise InputError(
                f"periods change the block {name!r}, and a copy of it for one phase would miss that",
                fix=f"Set blocks/{name}/... instead, or let the periods name this phase.",
            )


def _refuse_whole(changes: Changes) -> None:
    if () in changes:
        raise InputError(
            "this is a state, a phase or a block, not a value", fix="Go on with one of its keys."
        )

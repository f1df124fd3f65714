"""The numbers and the laws in a model, by their paths."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sojourn._blocks import Route, State, States
from sojourn._blocks.clock import ClockTime
from sojourn._blocks.sharing import phases_of
from sojourn._blocks.state import TO, Holding
from sojourn._blocks.tables import BRANCH, COST_RATE
from sojourn._errors import InputError
from sojourn._fields import NUMBER, PROBABILITY, TIME, Kind, Parameterised
from sojourn._laws.base import Law
from sojourn._laws.reading import reader_of, values_of
from sojourn._laws.simple import Fixed
from sojourn._laws.spelling import spelled
from sojourn._model import Model
from sojourn._units import convert


class Parameter(NamedTuple):
    path: str
    value: float
    kind: Kind
    """Its range and dimension. A whole number, such as an Erlang shape, has an int `value`."""
    phases: tuple[str, ...]
    """The innermost phase that it belongs to: none at the top, and one for each use of a named block."""
    state: str
    """The name of its state within those phases, or "" if it belongs to a phase or a block as a whole."""


class ModelPart(NamedTuple):
    """A state, a phase or a block without the states and phases inside it."""

    path: str
    keys: Mapping[str, Any]
    owner: Any
    phases: tuple[str, ...]
    state: str = ""


def joined(*parts: str) -> str:
    return "/".join(filter(None, parts))


def listed(model: Model) -> list[Parameter]:
    """Every number that can be varied, apart from the samples of an empirical law."""
    found = [
        Parameter(path, value, kind, part.phases, part.state)
        for part in parts_of(model)
        for key, item in part.keys.items()
        for path, value, kind in _numbers(joined(part.path, key), item, reader_of(type(part.owner), key))
    ]
    known = {parameter.path: parameter for parameter in found} if model.periods else {}
    own = [
        *_numbers("deadline", model.deadline, TIME),
        *_numbers("late_penalty", model.late_penalty, COST_RATE),
    ]
    if model.start_at is not None:
        own.append(
            ("start_at", convert(ClockTime.parse(model.start_at).seconds, "s", model.time_unit), Kind(1))
        )
    found += [Parameter(*number, (), "") for number in own]
    for number, period in enumerate(model.periods):
        found.append(Parameter(f"periods/{number}/from", float(period.from_), TIME, (), ""))
        for path, setting in period.set.items():
            like = known.get(path, Parameter(path, 0.0, NUMBER, (), ""))
            if path in known and isinstance(setting, str):
                with contextlib.suppress(InputError):
                    setting = like.kind.read(setting, model.time_unit)
            setting = float(setting) if type(setting) is int and type(like.value) is float else setting
            if isinstance(setting, Law):
                setting = setting.in_unit(model.time_unit)
            numbers = _numbers(f"periods/{number}/set/{path}", setting, like.kind)
            found += [Parameter(*each, like.phases, like.state) for each in numbers]
    return found


def laws(model: Model) -> dict[str, Law]:
    """The laws by their paths, and as "from->to" where a state has one for a destination."""
    found: dict[str, Law] = {}
    for part in parts_of(model):
        found |= {joined(part.path, key): value for key, value in part.keys.items() if isinstance(value, Law)}
        if isinstance(part.owner, State):
            to = part.keys.get("to", {})
            for name in [to] if isinstance(to, str) else to:
                if "time" in part.keys:
                    found[f"{part.path}->{name}"] = part.keys["time"]
                else:
                    found[f"{part.path}->{name}"] = found[f"{part.path}/to/{name}/time"] = to[name].time
            for name, law in part.keys.get("race", {}).items():
                found[f"{part.path}->{name}"] = found[f"{part.path}/race/{name}"] = law
    return found


def parts_of(model: Model) -> Iterator[ModelPart]:
    yield from _parts_of(model.block, "", ("",))
    if model.blocks:
        uses = _uses(model)
        for name, block in model.blocks.items():
            yield from _parts_of(block, f"blocks/{name}", tuple(uses[name]))


def _parts_of(block: Any, path: str, places: tuple[str, ...], in_phase: bool = False) -> Iterator[ModelPart]:
    keys, phases = values_of(block), tuple(filter(None, places))
    inner = (
        keys.pop("states" if isinstance(block, States) else "phases")
        if isinstance(block, States | Route)
        else {}
    )
    if in_phase and "on" in keys:
        yield ModelPart(f"{path}/block", {"on": keys.pop("on")}, block, phases)
    yield ModelPart(path, keys, block, phases)
    for name, child in inner.items():
        if isinstance(child, State):
            yield ModelPart(joined(path, name), values_of(child), child, phases, name)
            continue
        within = tuple(joined(place, name) for place in places)
        if not isinstance(child.block, str):
            yield from _parts_of(child.block, joined(path, name), within, in_phase=True)
        own = {key: value for key, value in values_of(child).items() if key != "block"}
        yield ModelPart(joined(path, name), own, child, within)


def _uses(model: Model) -> dict[str, list[str]]:
    """The paths of the phases that use each named block."""
    _ = model.process  # It refuses a block inside itself, and more uses than can be listed.
    uses: dict[str, list[str]] = defaultdict(list)

    def visit(block: object, path: str) -> None:
        for name, phase in phases_of(block).items():
            if isinstance(phase.block, str):
                uses[phase.block].append(joined(path, name))
            visit(
                model.blocks[phase.block] if isinstance(phase.block, str) else phase.block, joined(path, name)
            )

    visit(model.block, "")
    return uses


def _numbers(path: str, value: Any, reader: Any) -> Iterator[tuple[str, float, Kind]]:
    item = getattr(reader, "item", None)
    if isinstance(value, float) or (type(value) is int and isinstance(reader, Kind)):
        kind = next((each for each in (reader, item) if isinstance(each, Kind)), NUMBER)
        yield path, value if type(value) is int else float(value), kind
    elif type(value) is Fixed:
        yield path, float(value.value), TIME
    elif isinstance(value, Law):
        family, table = spelled(value)
        for key, each in table.items():
            if not ("samples" in table and key != "shift"):
                yield from _numbers(f"{path}/{key}", each, TIME if key == "shift" else reader_of(family, key))
    elif isinstance(value, Parameterised):
        for key, each in values_of(value).items():
            yield from _numbers(f"{path}/{key}", each, reader_of(type(value), key))
    elif isinstance(value, Mapping):
        for key, each in value.items():
            # A lone probability is 1 and cannot vary.
            if reader not in (BRANCH, TO) or len(value) > 1:
                yield from _numbers(f"{path}/{key}", each, PROBABILITY if reader in (BRANCH, TO) else item)
            elif isinstance(each, Holding):
                yield from _numbers(f"{path}/{key}/time", each.time, None)
    elif isinstance(value, tuple):
        for number, each in enumerate(value):
            yield from _numbers(f"{path}/{number}", each, item)

"""A model in words: what it composes to, and what it was given."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from sojourn._blocks.state import Holding
from sojourn._document import Cell, Diagram, Document, Figures, Number, Section, Table
from sojourn._errors import InputError
from sojourn._files.writing import plain
from sojourn._parameters.listing import parts_of
from sojourn._present.drawing import RouteDiagram
from sojourn._present.wording import shortened
from sojourn._process import STATUSES
from sojourn._rules import ByFunction, ByTime, Choice, Departure, Race, Resumable, Rule

if TYPE_CHECKING:
    from sojourn._model import Model

_LONGEST_LIST = 14
_MOST_ROWS = 300


def title_of(model: Model) -> str:
    return model.name or Path(model._file).stem or "Model"


def diagram(model: Model) -> Diagram:
    return RouteDiagram(model.graph, getattr(model.block, "route", ()))


def value_text(value: Any) -> str:
    """A law, or anything else that a model file can say, as in "gamma (mean 5, sd 0.7)"."""
    try:
        return _spelled(plain(value))
    except InputError:
        return f"{type(value).__name__}, given in Python"


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        colon = "" if "dist" in value else ":"
        items = ", ".join(f"{key}{colon} {_spelled(item)}" for key, item in value.items() if key != "dist")
        return f"{value['dist']} ({items})" if "dist" in value else items
    if isinstance(value, list):
        separator = "; " if any(isinstance(item, dict) for item in value) else ", "
        return (
            f"{len(value):,} values" if len(value) > _LONGEST_LIST else separator.join(map(_spelled, value))
        )
    return f"{value:.7g}".replace("e-0", "e-") if isinstance(value, float) else str(value)


def move_text(rule: Rule | None, edge: Mapping[str, Any]) -> str:
    """When an edge of the state graph is taken, and with what chance."""
    outcome, chance, when = edge["outcome"], edge["share"], ""
    match rule:
        case Race():
            when = value_text(rule.clocks[outcome]) if rule.clocks[outcome] else "never"
        case Resumable():
            when = value_text((rule.duration, rule.disruption, rule.failure)[outcome])
        case Choice():
            when, chance = value_text(rule.laws[outcome]), chance * rule.probabilities[outcome]
        case ByTime() if rule.limits:
            side = "up to" if outcome < len(rule.limits) else "over"
            when = f"{value_text(rule.law)}, if {side} {rule.limits[min(outcome, len(rule.limits) - 1)]:.7g}"
        case ByTime() | ByFunction():
            when = value_text(rule.law)
        case Departure():
            when = "the next departure"
    return f"after {when}" if chance == 1 else f"p = {chance:.7g}, after {when}"


def inputs_table(model: Model) -> Table:
    own = {key.replace("_", " "): getattr(model, key) for key in ("start_at", "deadline", "late_penalty")}
    groups: list[tuple[str, Mapping[str, Any]]] = [
        ("", own),
        *((part.path, _given(part)) for part in parts_of(model)),
    ]
    groups += [(f"from time {float(period.from_):g}", period.set) for period in model.periods]
    rows: list[list[Cell]] = []
    last = None
    for place, keys in groups:
        for key, value in keys.items():
            if text := "" if value is None else value_text(value):
                rows.append(["" if place == last else place or "the model", key, text])
                last = place
    return Table(["Where", "Input", "Value"], rows)


def _given(part: Any) -> dict[str, Any]:
    """A part's keys without those left at their defaults, and a race as one key a clock."""
    defaults = {field.name: field.default for field in attrs.fields(type(part.owner))}
    keys: dict[str, Any] = {}
    for key, value in part.keys.items():
        if key == "race" and value:
            keys |= {f"time to {name}": law for name, law in value.items()}
        elif (
            key == "to" and isinstance(value, Mapping) and any(isinstance(v, Holding) for v in value.values())
        ):
            keys |= {f"to {name}": holding for name, holding in value.items()}
        elif key == "on" and value:
            keys |= {f"on {name}, go to": branch for name, branch in value.items()}
        elif key != "route" and not (isinstance(value, str | bool) and value == defaults.get(key)):
            keys[key.replace("_", " ")] = value
    return keys


def model_document(model: Model, *, pictures: bool = False) -> Document:
    process = model.process
    leads: dict[str, dict[str, None]] = {state: {} for state in process.states}
    for source, target in process.graph.edges():
        leads[source][target] = None
    start = {state: float(p) for state, p in zip(process.states, process.initial(), strict=True) if p}
    statuses, parameters = Counter(process.status), model.parameters()
    features = {
        "repeats": model.repeat,
        "all clocks exponential": process.is_markov,
        "timetable": process.has_timetable,
        "periods": bool(process.periods),
    }
    figures: list[tuple[str, Cell]] = [
        ("States", len(process.states)),
        ("Transitions", len(process.source)),
        ("Phases", len(process.phases)),
        ("Statuses", ", ".join(f"{statuses[status]:,} {status}" for status in STATUSES if statuses[status])),
        ("Starts in", shortened(", ".join(start), 80)),
        ("Time unit", model.time_unit),
    ]
    if any(features.values()):
        figures.append(("Features", ", ".join(name for name, has in features.items() if has)))
    states: list[list[Cell]] = [
        [state, status, shortened(", ".join(leads[state]), 120) or "(the end)"]
        for state, status in zip(process.states[:_MOST_ROWS], process.status, strict=False)
    ]
    values: list[list[Cell]] = [
        [path, Number(value)] for path, value in list(parameters.items())[:_MOST_ROWS]
    ]
    sections = [
        Section(
            "The model is valid",
            [Figures(figures[:3]), Figures(figures[3:])] if pictures else [Figures(figures)],
        ),
        *[Section("Drawing", [diagram(model)])] * pictures,
        Section("States", [Table(["State", "Status", "Leads to"], states, _part_of(len(process.states)))]),
        Section("Parameters", [Table(["Path", "Value"], values, _part_of(len(parameters)))]),
    ]
    data = {
        "model": model.name,
        "time_unit": model.time_unit,
        "states": dict(zip(process.states, process.status, strict=True)),
        "phases": {path: phase.block for path, phase in process.phases.items()},
        "transitions": len(process.source),
        "start": start,
        "parameters": parameters,
    }
    return Document(title_of(model), data, sections)


def _part_of(count: int) -> str:
    return f"The first {_MOST_ROWS} of {count:,}; the JSON format has all" if count > _MOST_ROWS else ""

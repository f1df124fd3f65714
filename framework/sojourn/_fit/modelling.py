"""From fitted states to a model, and to a file with comments on what each number rests on."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from sojourn import _files
from sojourn._errors import InputError, suggest
from sojourn._fit.transitions import FittedState, Form, Transition
from sojourn._laws.base import Law
from sojourn._present.wording import counted, printable

if TYPE_CHECKING:
    from sojourn._model import Model


@attrs.frozen(kw_only=True)
class Outline:
    """What a fitted model has besides its laws."""

    name: str
    time_unit: str
    form: Form
    start: Mapping[str, float]
    statuses: Mapping[str, str]


def statuses(states: Sequence[str], given: Mapping[str, Iterable[str]]) -> tuple[dict[str, str], list[str]]:
    """Each state's status, from the states `given` for it or from its own name, and notes on the latter."""
    by_spelling = {state.casefold(): state for state in states}
    found: dict[str, str] = {}
    for status, names in given.items():
        for name in names:
            state = by_spelling.get(name.casefold()) or by_spelling.get(name.removesuffix(".0"))
            if state is None:
                raise InputError(
                    f"the log has no state {name!r}", key=f"--{status}", fix=suggest(name, states)
                )
            if found.setdefault(state, status) != status:
                raise InputError(
                    f"{state!r} is also {found[state]}", key=f"--{status}", fix="Give it one status."
                )
    implied = {by_spelling[status]: status for status in given if status in by_spelling}
    notes = [
        f"Gave '{state}' the status {status}, by its name."
        for state, status in implied.items()
        if state not in found
    ]
    return implied | found, notes


def spelled(law: Law) -> Any:
    """The law as the file has it, without the digits that are only noise.

    Observed lengths keep theirs: solvers are far quicker where all are multiples of one step.
    """
    table = _files.law_table(law)
    if law.dist == "empirical":
        return {**_rounded(table, 12), "samples": [_rounded(time, 15) for time in table["samples"]]}
    return _rounded(table, 15 if law.dist == "fixed" else 9)


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(item, digits) for name, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item, 9 if isinstance(item, dict) else 12) for item in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def build(states: Mapping[str, FittedState], outline: Outline) -> Model:
    tables = {name: _state(state.transitions, outline.form) for name, state in states.items()}
    for state in states.values():
        for target in state.transitions:
            if target != "done" or target in outline.statuses:  # Otherwise it is the exit of that name.
                tables.setdefault(target, {})
    for name in tables.keys() & outline.statuses:
        tables[name]["status"] = outline.statuses[name]
    start = _rounded(dict(outline.start), 12) if len(outline.start) > 1 else next(iter(outline.start))
    return _files.from_document(
        {"name": outline.name, "time_unit": outline.time_unit, "start": start, "states": tables}
    )


def _state(transitions: Mapping[str, Transition], form: Form) -> dict[str, Any]:
    if len(transitions) == 1:
        [(target, only)] = transitions.items()
        return {"time": spelled(only.law), "to": target}
    if form == "race":
        return {"race": {target: spelled(each.law) for target, each in transitions.items()}}
    holdings = {
        target: {"probability": _rounded(each.probability, 12), "time": spelled(each.law)}
        for target, each in transitions.items()
    }
    return {"to": holdings}


def commented(model: Model, states: Mapping[str, FittedState], heading: Iterable[str]) -> str:
    """The model's file. It lists states and destinations in the model's order, a law to a line."""
    lines = [line for paragraph in heading for line in _comment(paragraph)]
    listed = (states.get(name) for name in model.block.expand().states)  # type: ignore[union-attr]
    transitions: Iterator[Transition] = iter(())
    for line in model.dumps().split("\n"):
        if line.startswith(("time = ", "to.", "race.")):
            lines += _comment(_evidence(next(transitions)))
        lines.append(line)
        if line.startswith("[states.") and (state := next(listed)):
            transitions = iter(state.transitions.values())
            if state.sample and (len(state.transitions) > 1 or len(state.sample.censored)):
                stays = counted(round(state.sample.total), "stay")
                lines += _comment(f"{stays}, {state.sample.censored.total:,.0f} censored. {state.warning}")
    return "\n".join(lines)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        printable(text), 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def _evidence(transition: Transition) -> str:
    errors = {"probability": transition.probability_error or math.nan, **transition.errors}
    known = ", ".join(f"{name} {error:.2g}" for name, error in errors.items() if math.isfinite(error))
    facts = [
        f"{counted(transition.count, 'move')} seen" if transition.count else "",
        f"standard errors: {known}" if known else "",
        f"KS distance {transition.distance.ks:.2g}" if transition.distance and transition.errors else "",
        transition.warning,
    ]
    return "; ".join(filter(None, facts))

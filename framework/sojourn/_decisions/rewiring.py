"""Derivatives by the parameters that reach the transitions, for which the model is composed again."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from sojourn._decisions.adjoint import Adjoint, Restructured
from sojourn._decisions.differences import AIM, Slope, Span, quick_steps, thoroughly
from sojourn._errors import InputError
from sojourn._fields import PROBABILITY
from sojourn._parameters.listing import Parameter, joined
from sojourn._process import Process

Batch: TypeAlias = dict[Parameter, list[int]]
"""Parameters, and the states whose transitions each of them touches."""


def rewired_slopes(
    adjoint: Adjoint, linear: Mapping[Parameter, bool], spans: Mapping[Parameter, Span]
) -> Iterator[tuple[str, Slope]]:
    for batch in _apart(adjoint.process, linear):
        steps = {p: quick_steps(spans[p], 1.0)[0] for p in batch if linear[p] and p.kind == PROBABILITY}
        together = {}
        with contextlib.suppress(InputError, Restructured):
            together = _changes(adjoint, batch, {p: spans[p].value + step for p, step in steps.items()})
        for parameter in batch:
            if parameter in together:
                slope, error = (each / steps[parameter] for each in together[parameter])
                if not slope or abs(error) <= AIM * abs(slope):
                    yield parameter.path, Slope(slope + 0.0, abs(error))
                    continue

            def change(
                value: float, one: Parameter = parameter, states: Batch = batch
            ) -> tuple[float, float]:
                return _changes(adjoint, states, {one: value})[one]

            with contextlib.suppress(Restructured):
                yield parameter.path, thoroughly(change, spans[parameter])


def _changes(
    adjoint: Adjoint, batch: Batch, values: Mapping[Parameter, float]
) -> dict[Parameter, tuple[float, float]]:
    if not values:
        return {}
    change, noise = adjoint.changes_by_state(
        adjoint.model.with_values({p.path: x for p, x in values.items()})
    )
    return {p: (float(change[batch[p]].sum()), float(noise[batch[p]].sum())) for p in values}


def _apart(process: Process, parameters: Iterable[Parameter]) -> list[Batch]:
    """Batches of parameters that touch different states, so that one composition serves them all."""
    batches: list[tuple[set[int], Batch]] = []
    for parameter in parameters:
        states = [state for phase in parameter.phases for state in process.members[phase]]
        if parameter.state:
            paths = (joined(phase, parameter.state) for phase in parameter.phases or ("",))
            states = [process.index[path] for path in paths if path in process.index]
        elif not parameter.phases and not parameter.path.startswith("blocks/"):
            states = list(range(len(process.states)))
        batch = next((batch for batch in batches if batch[0].isdisjoint(states)), None)
        if batch is None:
            batches.append(batch := (set(), {}))
        batch[0].update(states)
        batch[1][parameter] = states
    return [members for _, members in batches]

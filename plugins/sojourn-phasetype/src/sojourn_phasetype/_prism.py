"""A model as a continuous-time Markov chain in the PRISM language.

The variable `s` is the model's state, and `c1`, `c2`, ... are the phases of its clocks, or 0 where idle.
"""

from __future__ import annotations

import itertools
import json
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from sojourn import InputError, Model
from sojourn.plugin import Process, Resumable

from ._approximate import DEFAULT_PHASES
from ._clocks import KEPT, Clock, Clockmaker

Values = dict[str, int]


@attrs.frozen
class PrismModel:
    text: str
    labels: dict[str, str]
    """The label of each state and phase."""
    errors: dict[str, float]
    """For each state with a law that was approximated, the largest error of a CDF. Empty if all is exact."""
    start: list[tuple[float, Values]]
    """The initial states, each with its probability and the values of the variables."""


def to_prism(model: Model, phases: int = DEFAULT_PHASES) -> PrismModel:
    """Phase-type and exponential laws stay exact. Each other law gets at most `phases` phases."""
    process = model.process
    if process.periods:
        raise InputError(
            "rates that change with time have no form in PRISM", key="periods", fix="Leave them out."
        )
    chain = _Product.of(process, Clockmaker(phases))
    labels = _labels([*process.states, *process.phases])
    errors = {
        state: error
        for state, clocks in zip(process.states, chain.clocks, strict=True)
        if (error := max((clock.error for clock in clocks if clock), default=0.0))
    }
    start = [
        (float(chance * share), values)
        for state, chance in enumerate(process.initial())
        if chance
        for share, values in chain.entries(state)
    ]
    lines = [
        f"// {json.dumps(model.name)}, exported from sojourn. Times are in {process.time_unit}.",
        *(
            f"// {json.dumps(state)} is approximate: its CDFs are within {e:.3g}."
            for state, e in errors.items()
        ),
        "ctmc",
        "",
        "module process",
        *(f"  {name} : [0..{last}];" for name, last in chain.ranges().items()),
        *(f"  {line}" for state in range(len(process.states)) for line in chain.commands(state)),
        "endmodule",
        "",
        f"init {' | '.join(_equal(values) for _, values in start)} endinit",
        f"formula start_probability = {' + '.join(f'({_equal(v)} ? {p!r} : 0.0)' for p, v in start)};",
        "",
        *_label_lines(process, labels),
        "",
        'rewards "time" true : 1; endrewards',
        *(['rewards "done" [done] true : 1; endrewards'] if process.done.any() else []),
    ]
    return PrismModel("\n".join(lines) + "\n", labels, errors, start)


@attrs.frozen
class _Product:
    """The model's states times the phases of their clocks."""

    process: Process
    clocks: list[list[Clock | None]]
    paused: dict[int, int]
    """The disrupted state of each leg that resumes → its moving state."""
    slots: int

    @classmethod
    def of(cls, process: Process, maker: Clockmaker) -> _Product:
        paused = {
            int(target): int(source)
            for source, target, outcome in zip(process.source, process.target, process.outcome, strict=True)
            if isinstance(process.rules[source], Resumable) and outcome == 1
        }
        clocks = []
        for state, rule in enumerate(process.rules):
            try:
                clocks.append([*[None] * (KEPT if state in paused else 0), *maker.clocks(rule)])
            except InputError as error:
                raise InputError(error.cause, key=process.states[state], fix=error.fix) from None
        return cls(process, clocks, paused, max(map(len, clocks)))

    def ranges(self) -> Values:
        ranges = {"s": max(1, len(self.clocks) - 1)}
        for slot, clocks in enumerate(itertools.zip_longest(*self.clocks), 1):
            ranges[f"c{slot}"] = max((len(clock.chain) for clock in clocks if clock), default=1)
        return ranges

    def entries(self, state: int, kept: int = 0) -> Iterator[tuple[float, Values]]:
        """The ways to enter a state, with their chances. The first `kept` clocks stay as they are."""
        clocks = [*self.clocks[state], *[None] * self.slots][kept : self.slots]
        ways = [
            [(phase, float(p)) for phase, p in enumerate(clock.chain.initial, 1) if p]
            if clock
            else [(0, 1.0)]
            for clock in clocks
        ]
        for way in itertools.product(*ways):
            phases = {f"c{slot}": phase for slot, (phase, _) in enumerate(way, kept + 1)}
            yield math.prod(p for _, p in way), {"s": state, **phases}

    def commands(self, state: int) -> Iterator[str]:
        yield f"// {json.dumps(self.process.states[state])}"
        if not any(self.clocks[state]):
            yield f"[] s={state} -> 1 : true;"
        for slot, clock in enumerate(self.clocks[state], 1):
            for phase in range(len(clock.chain)) if clock else ():
                assert clock
                guard = _equal({"s": state, f"c{slot}": phase + 1})
                for onward in np.flatnonzero(clock.chain.moves[phase]):
                    yield _command("", guard, clock.chain.moves[phase, onward], {f"c{slot}": int(onward) + 1})
                for action, share, values in self._leaving(state, clock.outcomes[phase]):
                    if rate := clock.chain.exits[phase] * share:
                        yield _command(action, guard, rate, values)

    def _leaving(self, state: int, outcome: int) -> Iterator[tuple[str, float, Values]]:
        process = self.process
        for transition in range(*np.searchsorted(process.source, [state, state + 1])):
            if process.outcome[transition] == outcome:
                target = int(process.target[transition])
                resumes = (outcome, state) == (1, self.paused.get(target)) or (
                    outcome == 0 and state in self.paused
                )
                for chance, values in self.entries(target, KEPT if resumes else 0):
                    yield (
                        "done" if process.done[transition] else "",
                        chance * process.share[transition],
                        values,
                    )


def _equal(values: Values) -> str:
    return f"({' & '.join(f'{name}={value}' for name, value in values.items())})"


def _command(action: str, guard: str, rate: float, values: Values) -> str:
    update = " & ".join(f"({name}'={value})" for name, value in values.items())
    return f"[{action}] {guard} -> {float(rate)!r} : {update};"


def _labels(paths: Iterable[str]) -> dict[str, str]:
    """Distinct identifiers. The prefix keeps them apart from PRISM's keywords."""
    paths_by_label: dict[str, str] = {}
    for path in dict.fromkeys(paths):
        letters = "".join(c for c in unicodedata.normalize("NFKD", path) if not unicodedata.combining(c))
        label = plain = "in_" + re.sub(r"[^A-Za-z0-9]+", "_", letters)
        numbers = itertools.count(2)
        while label in paths_by_label:
            label = f"{plain}_{next(numbers)}"
        paths_by_label[label] = path
    return {path: label for label, path in paths_by_label.items()}


def _label_lines(process: Process, labels: dict[str, str]) -> Iterator[str]:
    members = {**process.members, **{state: [number] for state, number in process.index.items()}}
    sets = {
        "available": np.flatnonzero(process.available).tolist(),
        "failed": np.flatnonzero(process.failed).tolist(),
        **{label: members[path] for path, label in labels.items()},
    }
    for label, states in sets.items():
        yield f'label "{label}" = {" | ".join(f"s={state}" for state in states) or "false"};'

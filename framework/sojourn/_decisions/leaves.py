"""How a figure changes with one state or one block of states, found without composing the model again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sojourn._blocks import Air, Ferry, Rail, Road, State, States, Terminal
from sojourn._blocks.tables import Table, measures, replaced
from sojourn._compose.stays import aligned, laws_of
from sojourn._compose.templates import Templates
from sojourn._decisions.adjoint import NOISE, Adjoint, Restructured, Stays
from sojourn._kernels.resumed import Resumption
from sojourn._laws.reading import LAW
from sojourn._laws.simple import Exponential
from sojourn._parameters.listing import ModelPart, joined
from sojourn._parameters.values import new_value, with_fields
from sojourn._rules import ByFunction, ByTime, Choice, Race, Resumable

PRICES = ("cost_rate", "entry_cost")
_LEGS = (Road, Ferry, Rail, Air)
_CLOCKS_OF_A_LEG = {
    "duration": ("moving", "done"),
    "disruption_rate": ("moving", "disrupted"),
    "failure_rate": ("moving", "failed"),
    "recovery": ("disrupted", "moving"),
    "disrupted_failure_rate": ("disrupted", "failed"),
}


class Rewired(Exception):
    """The change reaches the transitions. It is `linear` if it only moves their shares, in proportion."""

    def __init__(self, *, linear: bool = False) -> None:
        self.linear = linear


def _is_smooth(rule: Any) -> bool:
    """Corners come from two laws whose atoms or ends meet, and exponential ones have neither."""
    if isinstance(rule, Resumption):
        return _is_smooth(rule.moving) and _is_smooth(rule.disrupted)
    if isinstance(rule, Choice | ByTime | ByFunction):
        return isinstance(rule, Choice)
    return sum(law is not None and not isinstance(law, Exponential) for law in laws_of(rule)) <= 1


class Leaf:
    """A state, or a block that expands to states, with the nodes that stand for it in all its uses."""

    def __init__(self, adjoint: Adjoint, templates: Templates, part: ModelPart) -> None:
        self._adjoint, self._templates, self.part, chain = adjoint, templates, part, adjoint.chain
        self._frame, self._states = self._expanded(part.owner)
        self._paths = {name: [joined(phase, name) for phase in part.phases or ("",)] for name in self._states}
        self._steps = {name: self._step(state) for name, state in self._states.items()}
        self._stays: list[tuple[tuple[str, ...], Stays]] = []
        for name, paths in self._paths.items():
            groups: dict[type, list[int]] = {}
            for node in (chain.process.index.get(path) for path in paths):
                if node in adjoint.under_way:
                    raise Rewired
                if node in adjoint.active:
                    groups.setdefault(type(chain.rules[node]), []).append(node)
            for nodes in groups.values():
                shown = (chain.process.states[state] for state in chain.states_of(nodes[0]))
                names = (name, *(path.rpartition("/")[2] for path in list(shown)[1:]))
                self._stays.append((names, Stays(adjoint, nodes)))
        self.is_smooth = all(_is_smooth(stays.rule) for _, stays in self._stays)
        self.longest = max((stays.mean for _, stays in self._stays), default=0.0)

    def _expanded(self, owner: Any) -> tuple[object, Mapping[str, State]]:
        if isinstance(owner, State):
            return None, {self.part.state: owner}
        block = self._templates._expanded(owner)
        if not isinstance(block, States):
            raise Rewired
        return (block.start, block.ends, list(block.states)), block.states

    def _step(self, state: State) -> tuple[Any, object]:
        step = state._step(self._templates.clock)
        (rule,), kept = aligned([step])
        return rule, [step.branches[outcome] for outcome in kept]

    def _changed(self, path: tuple[str, ...], value: float) -> Mapping[str, State]:
        owner, unit = self.part.owner, self._adjoint.model.time_unit
        name, outcome = _CLOCKS_OF_A_LEG.get(path[0], ("", ""))
        race = self._states[name].race if type(owner) in _LEGS and name in self._states else None
        if race and (old := race[outcome]) is not None:
            # Reading and expanding the whole leg again would take longer than its kernel does.
            within = ("rate",) if path[0].endswith("_rate") else path[1:]
            law = LAW.read(new_value(old, {within: value}, LAW, unit), unit)
            return {name: replaced(self._states[name], race=Table({**race, outcome: law}))}
        frame, states = self._expanded(with_fields(owner, {path: value}, unit))
        if frame != self._frame:
            raise Restructured
        return states

    def change(self, path: tuple[str, ...], value: float) -> tuple[float, float]:
        adjoint = self._adjoint
        rules, change, noise = {}, 0.0, 0.0
        for name, state in self._changed(path, value).items():
            if state == (old := self._states[name]):
                continue
            rule, branches = self._step(state)
            if branches != self._steps[name][1]:
                raise Rewired(linear=type(self.part.owner) in (State, Terminal, *_LEGS))
            if state.status != old.status or type(rule) is not type(self._steps[name][0]):
                raise Restructured
            if rule != self._steps[name][0]:
                rules[name] = rule
            for k, key in enumerate(PRICES if adjoint.has_prices else ()):
                before, after = (
                    measures(getattr(s, key)).get(adjoint.figure.measure, 0.0) for s in (old, state)
                )
                if after != before:
                    usage = sum(adjoint.state_usage.get(path, (0.0, 0.0))[k] for path in self._paths[name])
                    change += usage * (after - before)
                    noise += NOISE * usage * abs(after - before)
        for names, stays in self._stays:
            if not rules.keys().isdisjoint(names):
                rule, *paused = (rules.get(name, self._steps[name][0]) for name in names)
                if isinstance(rule, Resumable):
                    rule = Resumption(rule, *paused) if paused else Race(tuple(laws_of(rule)))
                own, more = stays.change(rule)
                change, noise = change + own, noise + more
        return change, noise

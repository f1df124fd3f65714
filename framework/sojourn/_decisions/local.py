"""Every parameter's derivative from one adjoint, by differences of only the kernels that it touches."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sojourn._blocks import Air, Ferry, Phase, Rail, Road, Route, State, States
from sojourn._blocks.clock import Clock, ClockTime
from sojourn._blocks.tables import Table, measures, replaced
from sojourn._compose.stays import aligned, laws_of
from sojourn._compose.templates import Templates
from sojourn._decisions.adjoint import NOISE, Adjoint, Restructured, Stays
from sojourn._decisions.differences import Slope, Span, quick_steps, quickly, thoroughly
from sojourn._decisions.figures import Figure
from sojourn._errors import InputError
from sojourn._fields import PROBABILITY, RATE
from sojourn._kernels.resumed import Resumption
from sojourn._laws.reading import LAW
from sojourn._laws.simple import Exponential
from sojourn._parameters.listing import Parameter, _join, _Part, _parts
from sojourn._parameters.values import new_value, with_fields
from sojourn._rules import ByFunction, ByTime, Choice, Race, Resumable

if TYPE_CHECKING:
    from sojourn._model import Model

_BARELY = 1e-40
_PRICES = ("cost_rate", "entry_cost")
_OF_THE_MODEL = ("deadline", "late_penalty", "start_at")
_LEGS = (Road, Ferry, Rail, Air)
_CLOCKS_OF_A_LEG = {
    "duration": ("moving", "done"),
    "disruption_rate": ("moving", "disrupted"),
    "failure_rate": ("moving", "failed"),
    "recovery": ("disrupted", "moving"),
    "disrupted_failure_rate": ("disrupted", "failed"),
}


class _Rewired(Exception):
    """The change reaches the transitions, so the model has to be composed again."""


def local_slopes(
    model: Model, figure: Figure, value: float, spans: Mapping[Parameter, Span], tell: Callable[[float], None]
) -> dict[str, Slope]:
    """Those parameters are left out whose change the adjoint cannot follow."""
    for version, opened in _versions(model, spans):
        with contextlib.suppress(InputError):
            adjoint = Adjoint(version, figure)
            if adjoint.agrees_with(value):
                moved = {
                    p: span._replace(value=_BARELY) if p in opened else span for p, span in spans.items()
                }
                return dict(_Walk(adjoint, moved).slopes(tell))
    return {}


def _versions(model: Model, parameters: Iterable[Parameter]) -> Iterator[tuple[Model, set[Parameter]]]:
    """A rate or a chance of 0 builds no move to put a weight on, so first try them barely above 0."""
    closed = {p for p in parameters if p.value == 0 and p.kind in (RATE, PROBABILITY)}
    if closed and not model.periods:
        owners = _Owners(model)
        closed = {parameter for parameter in closed if owners.accepts(parameter.path, _BARELY)}
        with contextlib.suppress(InputError):
            yield model.with_values({parameter.path: _BARELY for parameter in closed}), closed
    yield model, set()


class _Owners:
    """Finds the state, phase or block that holds a parameter."""

    def __init__(self, model: Model) -> None:
        self._unit = model.time_unit
        self._by_key = {_join(part.path, key): part for part in _parts(model) for key in part.keys}

    def find(self, path: str) -> tuple[_Part | None, tuple[str, ...]]:
        """The owner, and the path from it on."""
        steps = path.split("/")
        for count in range(len(steps), 0, -1):
            if part := self._by_key.get("/".join(steps[:count])):
                return part, tuple(steps[count - 1 :])
        return None, tuple(steps)

    def accepts(self, path: str, value: float) -> bool:
        part, rest = self.find(path)
        try:
            if part and not isinstance(part.owner, Phase | Route | States):
                with_fields(part.owner, {rest: value}, self._unit)
        except InputError:
            return False
        return True


def _is_smooth(rule: Any) -> bool:
    """Corners come from two laws whose atoms or ends meet, and exponential ones have neither."""
    if isinstance(rule, Resumption):
        return _is_smooth(rule.moving) and _is_smooth(rule.disrupted)
    if isinstance(rule, Choice | ByTime | ByFunction):
        return isinstance(rule, Choice)
    return sum(law is not None and not isinstance(law, Exponential) for law in laws_of(rule)) <= 1


class _Leaf:
    """A state, or a block that expands to states, with the nodes that stand for it in all its uses."""

    def __init__(self, walk: _Walk, part: _Part) -> None:
        self._walk, self.part, chain = walk, part, walk.adjoint.chain
        self._frame, self._states = self._expanded(part.owner)
        self._paths = {name: [_join(phase, name) for phase in part.phases or ("",)] for name in self._states}
        self._steps = {name: self._step(state) for name, state in self._states.items()}
        self._stays: list[tuple[tuple[str, ...], Stays]] = []
        for name, paths in self._paths.items():
            groups: dict[type, list[int]] = {}
            for node in (chain.process.index.get(path) for path in paths):
                if node in walk.under_way:
                    raise _Rewired
                if node in walk.active:
                    groups.setdefault(type(chain.rules[node]), []).append(node)
            for nodes in groups.values():
                shown = (chain.process.states[state] for state in chain.states_of(nodes[0]))
                names = (name, *(path.rpartition("/")[2] for path in list(shown)[1:]))
                self._stays.append((names, Stays(walk.adjoint, nodes)))
        self.is_smooth = all(_is_smooth(stays.rule) for _, stays in self._stays)
        self.longest = max((stays.mean for _, stays in self._stays), default=0.0)

    def _expanded(self, owner: Any) -> tuple[object, Mapping[str, State]]:
        if isinstance(owner, State):
            return None, {self.part.state: owner}
        block = self._walk.templates._expanded(owner)
        if not isinstance(block, States):
            raise _Rewired
        return (block.start, block.ends, list(block.states)), block.states

    def _step(self, state: State) -> tuple[Any, object]:
        step = state._step(self._walk.templates.clock)
        (rule,), kept = aligned([step])
        return rule, [step.branches[outcome] for outcome in kept]

    def _changed(self, path: tuple[str, ...], value: float) -> Mapping[str, State]:
        owner, unit = self.part.owner, self._walk.adjoint.model.time_unit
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
        adjoint = self._walk.adjoint
        rules, change, noise = {}, 0.0, 0.0
        for name, state in self._changed(path, value).items():
            if state == (old := self._states[name]):
                continue
            rule, branches = self._step(state)
            if branches != self._steps[name][1]:
                raise _Rewired
            if state.status != old.status or type(rule) is not type(self._steps[name][0]):
                raise Restructured
            if rule != self._steps[name][0]:
                rules[name] = rule
            for k, key in enumerate(_PRICES if adjoint.has_prices else ()):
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


class _Walk:
    def __init__(self, adjoint: Adjoint, spans: Mapping[Parameter, Span]) -> None:
        self.adjoint, self._spans, model, chain = adjoint, spans, adjoint.model, adjoint.chain
        start = None if model.start_at is None else ClockTime.parse(model.start_at)
        self.templates = Templates([model.blocks], Clock(model.time_unit, start))
        self.active = set(chain.active)
        added = (states for node, states in chain.shows.items() if node >= len(adjoint.process.states))
        self.under_way = {state for states in added for state in states}
        self._leaf: _Leaf | None = None

    @cached_property
    def _owners(self) -> _Owners:
        return _Owners(self.adjoint.model)

    def slopes(self, tell: Callable[[float], None]) -> Iterator[tuple[str, Slope]]:
        rewired = []
        for number, parameter in enumerate(self._spans):
            tell(number / len(self._spans))
            try:
                yield parameter.path, self._slope(parameter)
            except _Rewired:
                rewired.append(parameter)
            except Restructured:
                continue
        for batch in self._apart(rewired):
            yield from self._recomposed(batch)

    def _slope(self, parameter: Parameter) -> Slope:
        part, path = self._owners.find(parameter.path)
        if (
            part is None
            and path[0] in _OF_THE_MODEL
            and not self.adjoint.figure.needs_curves(self.adjoint.model)
        ):
            if path[0] == "late_penalty" and self.adjoint.figure.kind == "cost":
                raise Restructured
            return Slope(0.0, 0.0)
        if part is None or (path[0] == "start" and isinstance(part.owner, Route | States)):
            raise Restructured
        if isinstance(part.owner, Phase) and path[0] in _PRICES:
            return self._price(part, path)
        if isinstance(part.owner, Phase | Route | States):
            raise _Rewired
        if self._leaf is None or self._leaf.part is not part:
            self._leaf = _Leaf(self, part)
        leaf, span = self._leaf, self._spans[parameter]
        change = functools.cache(functools.partial(leaf.change, path))
        scale = _scale(parameter, span, leaf.longest)
        return (leaf.is_smooth and quickly(change, span, scale)) or thoroughly(change, span)

    def _price(self, part: _Part, path: Sequence[str]) -> Slope:
        (measure,) = path[1:] or measures(0.0)
        if not self.adjoint.has_prices or measure != self.adjoint.figure.measure:
            return Slope(0.0, 0.0)
        usage = sum(self.adjoint.phase_usage[phase][_PRICES.index(path[0])] for phase in part.phases)
        return Slope(usage, 1e-12 * usage)

    def _apart(self, parameters: Iterable[Parameter]) -> list[dict[Parameter, list[int]]]:
        """Batches of parameters that touch different states, so that one composition serves them all."""
        process = self.adjoint.process
        batches: list[tuple[set[int], dict[Parameter, list[int]]]] = []
        for parameter in parameters:
            states = [state for phase in parameter.phases for state in process.members[phase]]
            if parameter.state:
                paths = (_join(phase, parameter.state) for phase in parameter.phases or ("",))
                states = [process.index[path] for path in paths if path in process.index]
            elif not parameter.phases and not parameter.path.startswith("blocks/"):
                states = list(range(len(process.states)))
            batch = next((batch for batch in batches if batch[0].isdisjoint(states)), None)
            if batch is None:
                batches.append(batch := (set(), {}))
            batch[0].update(states)
            batch[1][parameter] = states
        return [members for _, members in batches]

    def _recomposed(self, batch: Mapping[Parameter, list[int]]) -> Iterator[tuple[str, Slope]]:
        known: dict[tuple[Parameter, float], tuple[float, float]] = {}

        def compose(values: Mapping[Parameter, float]) -> None:
            model = self.adjoint.model.with_values({p.path: value for p, value in values.items()})
            change, noise = self.adjoint.changes_by_state(model)
            known.update({(p, x): (change[batch[p]].sum(), noise[batch[p]].sum()) for p, x in values.items()})

        def change(parameter: Parameter, value: float) -> tuple[float, float]:
            if (parameter, value) not in known:
                compose({parameter: value})
            return known[parameter, value]

        shares = {p: self._spans[p] for p in batch if p.kind == PROBABILITY}
        for side in range(2 if shares else 0):
            with contextlib.suppress(InputError, Restructured):
                compose({p: span.value + quick_steps(span, 1.0)[side] for p, span in shares.items()})
        for parameter in batch:
            own, span = functools.partial(change, parameter), self._spans[parameter]
            with contextlib.suppress(Restructured):
                slope = _of_share(own, span) if parameter in shares else None
                yield parameter.path, slope or thoroughly(own, span)


def _of_share(change: Callable[[float], tuple[float, float]], span: Span) -> Slope | None:
    """Shares are linear in a probability, so one that shows no change on a short step has none."""
    with contextlib.suppress(InputError):
        changes = [change(span.value + step) for step in quick_steps(span, 1.0)]
        if not any(size for size, _ in changes):
            return Slope(0.0, max(noise for _, noise in changes) / abs(quick_steps(span, 1.0)[0]))
    return quickly(change, span, 1.0)


def _scale(parameter: Parameter, span: Span, stay: float) -> float:
    """By how much a parameter can change before a kernel bends."""
    if parameter.kind == PROBABILITY:
        return 1.0
    if parameter.kind.dimension < 0 and 0 < stay < 1e300:
        return max(abs(span.value), 1 / stay)
    return abs(span.value) or span.reach

"""The composed process: the state graph, compiled once into arrays for the solvers.

The graph is a networkx MultiDiGraph whose nodes are state paths.

- Graph attributes: `name`; `time_unit`; `start`, a tuple of Entry; `phases`, path → PhaseInfo, parents first.
- Node attributes: `rule` (None absorbs); `status`; `phase`, the path of the innermost phase or "";
  `cost_rate` and `entry_cost`, each measure → amount.
- Edge attributes: `outcome` of the source's rule; `share`, the chance of this edge given that outcome;
  `enters`, the paths of the phases that it enters, outermost first; `done`, whether it takes the model's
  exit.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs
import networkx as nx
import numpy as np

from sojourn._errors import InputError, suggest
from sojourn._laws.simple import Exponential
from sojourn._rules import Departure, Race, Resumable, Rule
from sojourn._types import Bools, Floats, Ints

STATUSES = ("up", "degraded", "down", "failed")


@attrs.frozen
class Entry:
    """One way to start: a state, its chance, and the phases that are entered with it."""

    state: str
    probability: float
    enters: tuple[str, ...] = ()


@attrs.frozen
class PhaseInfo:
    """A phase: its block's name, how it starts, and its own costs (measure → amount)."""

    block: str
    start: tuple[Entry, ...]
    cost_rate: Mapping[str, float] = attrs.Factory(dict)
    entry_cost: Mapping[str, float] = attrs.Factory(dict)


@attrs.frozen(eq=False, slots=False, repr=False)
class Process:
    """States and transitions by number. Transitions are sorted by source, then by outcome."""

    graph: nx.MultiDiGraph
    states: tuple[str, ...]
    status: tuple[str, ...]
    rules: tuple[Rule | None, ...]
    source: Ints
    target: Ints
    outcome: Ints
    share: Floats
    enters: tuple[tuple[str, ...], ...]
    done: Bools
    rates: Floats
    """Each transition's rate, or NaN where its source is not a race of exponential clocks."""
    periods: tuple[tuple[float, Process], ...] = ()
    """From each time on, a process with the same states and transitions but other rules, shares and costs."""

    @classmethod
    def from_graph(cls, graph: nx.MultiDiGraph, periods: Iterable[tuple[float, Process]] = ()) -> Process:
        index = {state: number for number, state in enumerate(graph)}
        rules = tuple(rule for _, rule in graph.nodes(data="rule"))
        edges = [(index[a], index[b], data) for a, b, data in graph.edges(data=True)]
        edges.sort(key=lambda edge: (edge[0], edge[2]["outcome"]))
        hazards = [_hazards(rule) for rule in rules]

        def column(key: str, dtype: type) -> Any:
            return np.array([data[key] for _, _, data in edges], dtype=dtype)

        rates = [h[data["outcome"]] if (h := hazards[a]) else np.nan for a, _, data in edges]
        return cls(
            graph=graph,
            states=tuple(index),
            status=tuple(status for _, status in graph.nodes(data="status")),
            rules=rules,
            source=np.array([edge[0] for edge in edges], dtype=np.int64),
            target=np.array([edge[1] for edge in edges], dtype=np.int64),
            outcome=column("outcome", np.int64),
            share=column("share", float),
            enters=tuple(data["enters"] for _, _, data in edges),
            done=column("done", bool),
            rates=np.array(rates, dtype=float) * column("share", float),
            periods=tuple(periods),
        )

    @property
    def time_unit(self) -> str:
        return str(self.graph.graph["time_unit"])

    @property
    def phases(self) -> Mapping[str, PhaseInfo]:
        return self.graph.graph["phases"]  # type: ignore[no-any-return]

    @cached_property
    def index(self) -> dict[str, int]:
        return {state: number for number, state in enumerate(self.states)}

    @cached_property
    def available(self) -> Bools:
        """Which states count towards availability."""
        return np.array([status in ("up", "degraded") for status in self.status])

    @cached_property
    def failed(self) -> Bools:
        return np.array([status == "failed" for status in self.status])

    @cached_property
    def is_markov(self) -> bool:
        """Whether every clock, in every period, is exponential."""
        return not np.isnan(self.rates).any() and all(later.is_markov for _, later in self.periods)

    @cached_property
    def has_timetable(self) -> bool:
        return any(isinstance(rule, Departure) for rule in self.rules)

    @cached_property
    def _resumed_pauses(self) -> Ints:
        """The state `disrupted` of each leg that resumes."""
        resumes = np.array([isinstance(rule, Resumable) for rule in self.rules])
        return np.asarray(self.target[resumes[self.source] & (self.outcome == 1)])

    @cached_property
    def _trip_ends(self) -> tuple[str, ...]:
        """Where a trip ends well: the model's exit, or else its absorbing states that are in service."""
        if self.done.any():
            return ("done",)
        ends = zip(self.states, self.rules, self.available, strict=True)
        return tuple(state for state, rule, up in ends if up and rule is None and self.graph.pred[state])

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """The states inside each phase, at any depth."""
        members: dict[str, list[int]] = {path: [] for path in self.phases}
        for number, (_, path) in enumerate(self.graph.nodes(data="phase")):
            while path:
                members[path].append(number)
                path = path.rpartition("/")[0]
        return members

    def by_phase(self, values: Floats) -> dict[str, Any]:
        """Sums, by phase, of an array whose first axis is the states."""
        return {path: values[inside].sum(axis=0) for path, inside in self.members.items()}

    def entries(self, start: str | None = None) -> tuple[Entry, ...]:
        """How the model starts, or the phase or state `start`."""
        if start is None:
            return tuple(self.graph.graph["start"])
        if start in self.index:
            return (Entry(start, 1.0),)
        if start in self.phases:
            return self.phases[start].start
        raise InputError(
            f"unknown state or phase {start!r}", fix=suggest(start, [*self.states, *self.phases])
        )

    def initial(self, start: str | None = None) -> Floats:
        """The chance of starting in each state."""
        chances = np.zeros(len(self.states))
        for entry in self.entries(start):
            chances[self.index[entry.state]] += entry.probability
        return chances

    def entering(self, names: Iterable[str]) -> Bools:
        """The transitions that enter any of the named states or phases, or `done`, or `failed`."""
        chosen = np.zeros(len(self.source), dtype=bool)
        for name in names:
            if name in self.index:
                chosen |= self.target == self.index[name]
            if name == "done":
                chosen |= self.done
            elif name == "failed":
                chosen |= self.failed[self.target]
            elif name in self.phases:
                chosen |= np.array([name in entered for entered in self.enters], dtype=bool)
            elif name not in self.index:
                known = dict.fromkeys([*self.phases, *self.states, "done", "failed"])
                raise InputError(f"unknown state or phase {name!r}", fix=suggest(name, known))
        return chosen


def _hazards(rule: Rule | None) -> list[float] | None:
    if isinstance(rule, Race) and all(
        clock is None or isinstance(clock, Exponential) for clock in rule.clocks
    ):
        return [clock.hazard if isinstance(clock, Exponential) else 0.0 for clock in rule.clocks]
    return None

"""A process arranged for simulation: small enough to send to a worker, and without its graph."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from sojourn._laws.base import ContinuousLaw, Law
from sojourn._process import Process
from sojourn._rules import ByFunction, ByTime, Choice, Departure, Resumable, Rule
from sojourn._simulation.stays import STAYS, DisruptedStay, MarkovStays, Stay, clocks_of

FEW_STATES = 16


class Mechanism:
    """States fall into groups that are drawn together: one for each state, or one for a large Markov process.

    Groups are numbered along the flow, so that runs on a long route gather before a state is drawn.
    """

    def __init__(self, process: Process) -> None:
        periods = [process, *(later for _, later in process.periods)]
        self.size = len(process.states)
        self.changes = np.array([start for start, _ in process.periods], dtype=float)
        self.source, self.target, self.outcome = process.source, process.target, process.outcome
        self.first = np.searchsorted(process.source, np.arange(self.size + 1))
        self.together = process.is_markov and self.size > FEW_STATES and len(process.source) > 0
        self.weights = np.array([period.rates if self.together else period.share for period in periods])
        self.rules = [] if self.together else list(zip(*(period.rules for period in periods), strict=True))
        self.moving = {
            int(self.target[edge]): state
            for state, rules in enumerate(self.rules)
            if any(isinstance(rule, Resumable) for rule in rules)
            for edge in range(self.first[state], self.first[state + 1])
            if self.outcome[edge] == 1
        }
        """The disrupted state of each leg that resumes → its moving state."""
        laws = (law for rules in self.rules for rule in rules for law in laws_of(rule))
        self.has_atoms = not all(isinstance(law, ContinuousLaw) for law in laws)
        self.order = [0] if self.together else self._along_the_flow(process)
        self.group = np.zeros(self.size, dtype=np.int64)
        self.group[self.order] = np.arange(len(self.order))
        self._stays: dict[int, Stay] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_stays": {}}

    def stay(self, state: int) -> Stay:
        if state not in self._stays:
            self._stays[state] = self._build(state)
        return self._stays[state]

    def _build(self, state: int) -> Stay:
        if self.together:
            return MarkovStays(self.source, self.weights, self.size, self.changes)
        rules, edges = self.rules[state], slice(self.first[state], self.first[state + 1])
        leading = next((rule for rule in rules if isinstance(rule, Resumable)), rules[0])
        kind = DisruptedStay if state in self.moving else STAYS[type(leading)]
        return kind(rules, self.outcome[edges], self.weights[:, edges], self.changes)

    def _along_the_flow(self, process: Process) -> list[int]:
        """Reverse postorder. Later states are searched first, which keeps a side loop beside its state."""
        graph = nx.DiGraph()
        graph.add_nodes_from([*np.flatnonzero(process.initial()).tolist(), *range(self.size)])
        graph.add_edges_from(
            sorted(zip(self.source.tolist(), self.target.tolist(), strict=True), reverse=True)
        )
        return list(nx.dfs_postorder_nodes(graph))[::-1]


def laws_of(rule: Rule | None) -> list[Law]:
    if isinstance(rule, Departure):
        return []
    if isinstance(rule, Choice):
        return list(rule.laws)
    if isinstance(rule, ByTime | ByFunction):
        return [rule.law]
    return [law for law in clocks_of(rule) if law is not None]

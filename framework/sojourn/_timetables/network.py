"""Cuts a chain at its timetables into gates, where cargo waits, and the semi-Markov stages between them."""

from __future__ import annotations

import weakref
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import attrs
import networkx as nx
import numpy as np

from sojourn._curves.methods import passage_to, started
from sojourn._kernels.chain import Chain
from sojourn._laws.simple import Fixed
from sojourn._numerics.graphs import reached
from sojourn._process import Process
from sojourn._questions import PassageAnswer, Question
from sojourn._rules import Departure, Race
from sojourn._types import Floats

_NO_WAIT = Race((Fixed(0.0),))
_NETWORKS: weakref.WeakKeyDictionary[Question, Network] = weakref.WeakKeyDictionary()


class Gate(NamedTuple):
    node: int
    times: tuple[float, ...]
    """Within the network's cycle."""
    cutoff: float
    missed: bool


@attrs.frozen(eq=False, slots=False)
class Stage:
    """What follows a start at one of `times` in any cycle, until a gate. In `chain` gates absorb."""

    chain: Chain
    times: tuple[float, ...]

    @cached_property
    def ends(self) -> list[int]:
        chain = self.chain
        there = chain.initial > 0
        there = reached(chain.size, chain.source[chain.routes], chain.target[chain.routes], there)
        return sorted(set(np.flatnonzero(there).tolist()) - set(chain.active))

    def passage(self, end: int, order: int) -> PassageAnswer:
        return passage_to(self.chain, end, order)


def _with_own_start(chain: Chain, node: int) -> Chain:
    """A start in `cancelled` as a node apart, since it follows no sailing as the later waits there do."""
    new, own = chain.arrived, np.flatnonzero(chain.source == node)
    moves = np.append(np.arange(len(chain.source)), own)
    initial = np.insert(chain.initial, new, chain.initial[node])
    initial[node] = 0.0
    return attrs.evolve(
        chain,
        rules=[*chain.rules[:new], chain.rules[node], None, None],
        shows={**chain.shows, new: chain.states_of(node)},
        initial=initial,
        source=np.append(chain.source, np.full(len(own), new)),
        target=(chain.target + (chain.target >= new))[moves],
        outcome=chain.outcome[moves],
        transition=chain.transition[moves],
    )


class Network:
    """In `graph` a stage leads to the gates it can reach, and a gate, with a `share`, to stages and gates."""

    def __init__(self, chain: Chain, elapsed: float) -> None:
        for node in np.flatnonzero(chain.initial).tolist():
            if (
                isinstance(chain.rules[node], Departure)
                and ((chain.source == node) & (chain.target == node)).any()
            ):
                chain = _with_own_start(chain, node)
        rules = {node: rule for node in chain.active if isinstance(rule := chain.rules[node], Departure)}
        self.chain = attrs.evolve(
            chain, rules=[_NO_WAIT if node in rules else rule for node, rule in enumerate(chain.rules)]
        )
        """The chain as it would be with no waiting."""
        self.unit = chain.process.time_unit
        self.cycle = max((rule.cycle for rule in rules.values()), default=1.0)
        self._rules, self._elapsed = rules, elapsed

    @classmethod
    def of(cls, process: Process, question: Question) -> Network:
        network = _NETWORKS.get(question)
        if network is None or network.chain.process is not process:
            network = _NETWORKS[question] = cls(Chain.of(process, question), question.elapsed)
        return network

    @cached_property
    def gates(self) -> dict[int, Gate]:
        gates = {}
        for node, rule in self._rules.items():
            days = np.arange(round(self.cycle / rule.cycle)) * rule.cycle
            # Cargo that is already waiting has had that much of its check-in, and may leave at this instant.
            waited = self._elapsed if self.chain.initial[node] else 0.0
            times = tuple(np.add.outer(days, rule.times).ravel().tolist())
            gates[node] = Gate(node, times, max(rule.cutoff - waited, 0.0), rule.missed and not waited)
        return gates

    def times(self, place: Stage | Gate, cycles: int) -> Floats:
        """Cycles by the times within one."""
        return np.asarray(np.add.outer(np.arange(cycles) * self.cycle, place.times))

    def name(self, gate: Gate) -> str:
        return self.chain.process.states[self.chain.states_of(gate.node)[0]]

    @cached_property
    def starts(self) -> list[tuple[Stage, float]]:
        """The stages that begin at time 0, with their chances. A start at a gate is a stage of no length."""
        initial, gates = self.chain.initial, list(self.gates)
        elsewhere = initial.copy()
        elsewhere[gates] = 0.0
        starts = [(self._stage(self._only(node), (0.0,)), initial[node]) for node in gates if initial[node]]
        if chance := float(elsewhere.sum()):
            starts.append((self._stage(elsewhere / chance, (0.0,)), chance))
        return starts

    def _only(self, node: int) -> Floats:
        return np.eye(1, self.chain.size, node).ravel()

    def _stage(self, initial: Floats, times: tuple[float, ...]) -> Stage:
        return Stage(started(self.chain, initial, list(self.gates)), times)

    @cached_property
    def graph(self) -> nx.DiGraph:
        chain, graph = self.chain, nx.DiGraph()
        stages: dict[tuple[int, tuple[float, ...]], Stage] = {}
        pending: list[Stage | Gate] = [stage for stage, _ in self.starts]
        graph.add_nodes_from(pending)
        while pending:
            here = pending.pop()
            onward: dict[Stage | Gate, float] = defaultdict(float)
            if isinstance(here, Stage):
                onward |= {self.gates[end]: 1.0 for end in here.ends if end in self.gates}
            else:
                for move in np.flatnonzero((chain.source == here.node) & chain.routes):
                    node = int(chain.target[move])
                    if node not in self.gates and (node, here.times) not in stages:
                        stages[node, here.times] = self._stage(self._only(node), here.times)
                    onward[self.gates.get(node) or stages[node, here.times]] += chain.share[move]
            pending += [there for there in onward if there not in graph]
            graph.add_edges_from((here, there, {"share": share}) for there, share in onward.items())
        return graph

    @cached_property
    def forward(self) -> nx.DiGraph:
        """The graph without the repeats of a cancellation."""
        graph = self.graph.copy()
        graph.remove_edges_from([(gate, gate) for gate in self.gates.values() if gate.missed])
        return graph

    @cached_property
    def order(self) -> list[Stage | Gate]:
        return list(nx.topological_sort(self.forward))

    def repeats(self, gate: Gate) -> float:
        """The chance of waiting at the gate once more."""
        return float(self.graph.get_edge_data(gate, gate, {"share": 0.0})["share"])

    @cached_property
    def obstacle(self) -> str | None:
        if reason := self.chain.refusal:
            return reason
        for part in nx.strongly_connected_components(self.forward):
            gates = sorted(gate for gate in part if isinstance(gate, Gate))
            if gates and (len(part) > 1 or self.forward.has_edge(gates[0], gates[0])):
                return f"the timetable of {self.name(gates[0])} is inside a loop"
        for gate in self.gates.values():
            if self.repeats(gate) > 0.99:
                return f"nearly every departure of {self.name(gate).rpartition('/')[0]} is cancelled"
        return None


def obstacle(process: Process, question: Question) -> str | None:
    """Why a process with timetables cannot be solved numerically, if it cannot."""
    return Network.of(process, question).obstacle

"""Plans the sparse elimination of x = p + x·Q once, as a program to run on whole vectors of frequencies.

A pivot 1 − Qₖₖ is summed from what leaves the node, never found by subtraction, so rare events keep their
digits. Inner phases go first, which reduces each phase to a kernel from its entry to its exits.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np

from sojourn._curves.program import Core, Expressions, Program
from sojourn._curves.readout import Readout, Tap
from sojourn._numerics.graphs import reached

_START = -1
_DENSE_FILL = 100


class Plan:
    def __init__(self, readout: Readout) -> None:
        self._chain = chain = readout.chain
        self._built = built = Expressions()
        tapped = np.zeros(chain.size, dtype=bool)
        tapped[[tap.node for row in readout.rows for tap in row]] = True
        useful = reached(chain.size, chain.target[chain.routes], chain.source[chain.routes], tapped)
        nodes = np.flatnonzero(useful).tolist()
        self._out: dict[int, dict[int, int]] = {node: {} for node in (_START, *nodes)}
        self._into: dict[int, set[int]] = {node: set() for node in nodes}
        self._leak = dict.fromkeys(nodes, built.one)
        for node in set(chain.active) & set(nodes):
            states = range(len(chain.states_of(node)))
            self._leak[node] = built.total([self._factor(Tap(node, "presence", state)) for state in states])
        for node in np.flatnonzero(useful & (chain.initial > 0)).tolist():
            self._link(_START, node, built.constant(float(chain.initial[node])))
        moves = chain.routes & useful[chain.source]
        columns = (chain.source, chain.target, chain.outcome, chain.share)
        for source, target, outcome, share in zip(
            *(column[moves].tolist() for column in columns), strict=True
        ):
            flow = self._factor(Tap(source, "outcome", outcome, share))
            if useful[target]:
                self._link(source, target, flow)
            else:
                self._leak[source] = built.add(self._leak[source], flow)
        self._entries = {_START: built.one}
        self._substitute(self._eliminate(), set(np.flatnonzero(tapped).tolist()))

    def program(self, rows: Sequence[Sequence[Tap]]) -> Program:
        built = self._built
        terms = [[built.multiply(self._entries[tap.node], self._factor(tap)) for tap in row] for row in rows]
        return Program(built, [built.total(row) for row in terms])

    def _factor(self, tap: Tap) -> int:
        built = self._built
        if tap.kind == "entry":
            return built.one
        value = built.make(tap.kind, (tap.number,), built.make("open", (self._chain.kernel(tap.node),)))
        return built.multiply(value, built.constant(tap.share))

    def _link(self, source: int, target: int, flow: int) -> None:
        out = self._out[source]
        out[target] = self._built.add(out.get(target, self._built.zero), flow)
        self._into[target].add(source)

    def _levels(self) -> dict[int, int]:
        """The depth of the innermost phase that holds a node and all that leads to it; −1 if it absorbs."""
        chain = self._chain
        phases: list[list[str]] = [
            path.split("/") if path else [] for _, path in chain.process.graph.nodes(data="phase")
        ]
        paths = {
            node: phases[chain.states_of(node)[0]] if out and node >= 0 else []
            for node, out in self._out.items()
        }

        def shared(node: int, other: int) -> int:
            pairs = list(zip(paths[node], paths[other], strict=False))
            return next((depth for depth, (a, b) in enumerate(pairs) if a != b), len(pairs))

        return {
            node: min((shared(node, other) for other in others), default=0) if self._out[node] else -1
            for node, others in self._into.items()
        }

    def _eliminate(self) -> list[tuple[int, dict[int, int]]]:
        """In the order of removal: each node's entries for one entry to a node that was still there."""
        levels = self._levels()

        def rank(node: int) -> tuple[bool, int, int, int]:
            fill = len(self._into[node]) * len(self._out[node])
            return fill > _DENSE_FILL or levels[node] < 0, -levels[node], fill, node

        removed, queue = [], sorted(map(rank, self._into))
        while queue:
            entry = heapq.heappop(queue)
            node = entry[-1]
            if node not in self._into or entry != rank(node):
                continue
            if len(self._into[node]) > 3 and len(self._out[node]) > 3 and entry[2] > _DENSE_FILL:
                self._solve_core()
                break
            neighbours = (self._into[node] | self._out[node].keys()) - {node, _START}
            removed.append((node, self._remove(node)))
            for neighbour in neighbours:
                heapq.heappush(queue, rank(neighbour))
        return removed

    def _remove(self, node: int) -> dict[int, int]:
        built, out, leak = self._built, self._out.pop(node), self._leak.pop(node)
        loop = out.pop(node, None)
        stays = (
            built.one if loop is None else built.make("repeat", (), loop, built.total([leak, *out.values()]))
        )
        entries = {}
        for target in out:
            self._into[target].discard(node)
        for source in sorted(self._into.pop(node) - {node}):
            entries[source] = through = built.multiply(self._out[source].pop(node), stays)
            if source != _START:
                self._leak[source] = built.add(self._leak[source], built.multiply(through, leak))
            for target, flow in out.items():
                self._link(source, target, built.multiply(through, flow))
        return entries

    def _solve_core(self) -> None:
        built, place = self._built, {node: number for number, node in enumerate(self._into)}
        moves = {(place[a], place[b]): flow for a in place for b, flow in self._out[a].items()}
        inflow = [self._out[_START].get(node, built.zero) for node in place]
        core = Core(len(place), tuple(moves))
        solution = built.make(
            "solve", (core,), *inflow, *(self._leak[node] for node in place), *moves.values()
        )
        self._entries |= {node: built.make("pick", (number,), solution) for node, number in place.items()}

    def _substitute(self, removed: list[tuple[int, dict[int, int]]], needed: set[int]) -> None:
        built = self._built
        for node, entries in removed:
            if node in needed:
                needed |= entries.keys()
        for node, entries in reversed(removed):
            if node in needed:
                terms = [built.multiply(self._entries[source], each) for source, each in entries.items()]
                self._entries[node] = built.total(terms)

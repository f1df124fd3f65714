"""A model as it would run if nothing went wrong: the measure of delay."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np

from sojourn._analyses import Analyses
from sojourn._laws.simple import Fixed
from sojourn._process import Process
from sojourn._rules import Choice, Departure, Race, Resumable, Rule
from sojourn._types import Bools

_LEGS = ("road", "ferry", "rail", "air")


def _of_a_leg(process: Process, state: str, name: str) -> bool:
    phase = process.graph.nodes[state]["phase"]
    return bool(phase) and process.phases[phase].block in _LEGS and state == f"{phase}/{name}"


def waiting(process: Process) -> Bools:
    """The states that wait for a first departure. A wait after a cancellation is a disturbance."""
    return np.array([_of_a_leg(process, state, "waiting") for state in process.states])


def paused(process: Process, start: str | None) -> list[int]:
    """The leg that carries on where it stopped, if `start` is its disruption."""
    moves = np.flatnonzero((process.target == process.index.get(start or "", -1)) & (process.outcome == 1))
    return [int(state) for state in process.source[moves] if isinstance(process.rules[state], Resumable)]


class Undisturbed(Analyses):
    """No leg is disrupted or fails, no timetable holds it up, and only `up` states are entered by choice."""

    def __init__(self, process: Process) -> None:
        graph = nx.MultiDiGraph(**process.graph.graph | {"late_penalty": {}})
        graph.add_nodes_from(process.graph.nodes(data=True))
        for state, rule in zip(process.states, process.rules, strict=True):
            edges: dict[int, list[tuple[str, dict[str, Any]]]] = defaultdict(list)
            for _, target, edge in process.graph.out_edges(state, data=True):
                if edge["share"] > 0:
                    edges[edge["outcome"]].append((target, edge))
            smooth = {
                outcome: [
                    (to, edge) for to, edge in moves if edge["done"] or graph.nodes[to]["status"] == "up"
                ]
                for outcome, moves in edges.items()
            }
            kept = [0] if _of_a_leg(process, state, "moving") else sorted(k for k in smooth if smooth[k])
            graph.nodes[state]["rule"], numbers = _narrowed(rule, kept)
            for outcome in edges if numbers is None else numbers:
                moves = smooth.get(outcome) or edges[outcome]
                total = sum(edge["share"] for _, edge in moves)
                number = outcome if numbers is None else numbers.index(outcome)
                for target, edge in moves:
                    graph.add_edge(
                        state, target, **edge | {"outcome": number, "share": edge["share"] / total}
                    )
        self._process = Process.from_graph(graph)

    @property
    def process(self) -> Process:
        return self._process


def _narrowed(rule: Rule | None, kept: list[int]) -> tuple[Rule | None, list[int] | None]:
    """The rule with only the outcomes `kept`, and their old numbers; or as it was, and None."""
    match rule:
        case Departure():
            return Race((Fixed(0.0),)), None
        case Resumable():
            return Race((rule.duration,)), [0]
        case Race() if any(rule.clocks[k] for k in kept):
            return Race(tuple(rule.clocks[k] for k in kept)), kept
        case Choice() if total := sum(rule.probabilities[k] for k in kept):
            chances = tuple(rule.probabilities[k] / total for k in kept)
            return Choice(chances, tuple(rule.laws[k] for k in kept)), kept
    return rule, None

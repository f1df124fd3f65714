"""The chance of catching each sailing."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from sojourn import _asking
from sojourn._curves.solver import Effort
from sojourn._exact.absorption import Absorption, leading_to
from sojourn._questions import DEFAULT_TOLERANCE, Passage
from sojourn._solving import Options, settings_from
from sojourn._timetables.clock import clock_text
from sojourn._timetables.network import Gate, Network, Stage
from sojourn._timetables.schedule import Schedule

if TYPE_CHECKING:
    from sojourn._analyses import Analyses, Names, When

_RAREST = 1e-6
_MOST_CYCLES = 400


class Sailing(NamedTuple):
    time: float
    clock: str
    caught: float
    """The chance that it is the first for which the cargo is in time."""
    taken: float
    """The chance that the cargo leaves with it, after any cancellations."""


class Connection(NamedTuple):
    phase: str
    reached: float
    error: float
    sailings: list[Sailing]


def connections(
    model: Analyses,
    to: Names = "done",
    avoid: Names = "failed",
    start: str | None = None,
    elapsed: When = 0.0,
    **options: Unpack[Options],
) -> list[Connection]:
    """The timetabled legs of a passage, in order. There are none where only the simulator can answer."""
    process, settings = model.process, settings_from(options)
    if not process.has_timetable:
        return []
    question = Passage(**_asking.origin(process, start, elapsed), **_asking.goal(process, to, avoid)[0])
    network = Network.of(process, question)
    if network.obstacle:
        return []
    effort = Effort(settings, time.monotonic() + settings.budget)
    schedule = Schedule(network, min(settings.tolerance or 1.0, DEFAULT_TOLERANCE), effort)
    flows = schedule.until(_MOST_CYCLES * network.cycle)
    chain = network.chain
    visits = Absorption(chain, leading_to(chain, np.isin(chain.source, list(network.gates)))).visits(
        chain.initial
    )
    by_phase: dict[str, list[Gate]] = {}
    for gate in network.order:
        if isinstance(gate, Gate):
            by_phase.setdefault(process.graph.nodes[network.name(gate)]["phase"], []).append(gate)
    found = []
    for phase, gates in by_phase.items():
        cycles, reached = max(len(flows.chances[gate]) for gate in gates), 0.0
        caught, taken = np.zeros((2, cycles, len(gates[0].times)))
        for gate in gates:
            flow = flows.chances[gate]
            if any(isinstance(before, Stage) for before in network.graph.predecessors(gate)):
                caught[: len(flow)] += flow
                reached += float(visits[gate.node])
            leaves = sum(e["share"] for there, e in network.graph[gate].items() if isinstance(there, Stage))
            taken[: len(flow)] += flow * leaves
        shown = np.maximum(caught, taken) >= _RAREST * reached
        columns = (network.times(gates[0], cycles)[shown], caught[shown], taken[shown])
        rows = np.column_stack(columns).tolist()
        sailings = [Sailing(at, clock_text(process, at), first, left) for at, first, left in rows]
        found.append(Connection(phase, min(reached, 1.0), 2 * flows.error, sailings))
    return found

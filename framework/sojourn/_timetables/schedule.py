"""Carries the chance of each sailing through the network, up to a horizon."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn._curves.solver import Effort
from sojourn._timetables.links import MOST_CHANCES, Cancellations, Connecting, Link
from sojourn._timetables.network import Gate, Network, Stage
from sojourn._types import Floats

_NEGLIGIBLE = 1e-16


class Flows(NamedTuple):
    chances: dict[Stage | Gate, Floats]
    """Cycles by times: the chance that a stage starts then, or the expected waits that end then."""
    error: float
    """Of any sum up to a time."""
    spread: float
    """Of any weighted sum with weights from 0 to 1."""


class Schedule:
    def __init__(self, network: Network, tolerance: float, effort: Effort) -> None:
        self.network, self.tolerance, self.effort = network, tolerance, effort
        self.starts = network.starts
        self._flows: dict[int, Flows] = {}

    def only_from(self, start: Stage) -> Schedule:
        """The same links, for runs that all take one of the network's starts."""
        other = Schedule(self.network, self.tolerance, self.effort)
        other.links, other.starts = self.links, [(stage, float(stage is start)) for stage, _ in self.starts]
        return other

    @cached_property
    def links(self) -> dict[tuple[Stage | Gate, Gate], Link]:
        network = self.network
        links: dict[tuple[Stage | Gate, Gate], Link] = {}
        pairs = [(here, gate) for here, gate in network.forward.edges if isinstance(gate, Gate)]
        for here, gate in pairs:
            tolerance = self.tolerance / (40 * len(pairs))
            links[here, gate] = (
                Connecting(network, here, gate, tolerance, self.effort)
                if isinstance(here, Stage)
                else Cancellations(network, gate)
            )
        return links

    def until(self, horizon: float) -> Flows:
        cycles = 1 << int(min(horizon / self.network.cycle + 2, 1e15)).bit_length()
        if cycles not in self._flows:
            self._flows[cycles] = self._carry(cycles)
        return self._flows[cycles]

    def _carry(self, cycles: int) -> Flows:
        network, error, spread = self.network, 0.0, 0.0
        parts: dict[Stage | Gate, list[Floats]] = defaultdict(list)
        for stage, chance in self.starts:
            parts[stage].append(np.array([[chance]]))
        chances = {}
        for here in network.order:
            whole = np.zeros((max(map(len, parts[here])), len(here.times)))
            for part in parts[here]:
                whole[: len(part)] += part
            later = np.cumsum(whole.sum(axis=1)[::-1])[::-1]
            kept = max(int(np.count_nonzero(later > _NEGLIGIBLE * later[0])), 1)
            chances[here] = flow = whole[: min(kept, cycles, MOST_CHANCES // len(here.times))]
            if len(flow) < min(kept, cycles):
                error, spread = error + later[len(flow)], spread + later[len(flow)]
            for there, edge in network.forward[here].items():
                shared = flow * edge["share"]
                if isinstance(there, Stage):
                    parts[there].append(shared)
                    continue
                link, mass = self.links[here, there], float(shared.sum())
                link.cover(cycles)
                parts[there].append(_convolved(shared, link.chances[:, :cycles]))
                lost, errors = link.left if link.cycles < cycles else 0.0, link.errors[:, :cycles]
                error += mass * (2 * errors.max() + lost + 1e-15)
                spread += mass * (2 * errors.sum(axis=(1, 2)).max() + lost + 1e-15)
                if lost > self.tolerance / 10:
                    self.effort.shortfall = "The times asked for span more sailings than memory allows."
        return Flows(chances, float(error), float(spread))


def _convolved(flow: Floats, chances: Floats) -> Floats:
    count, cycles = len(flow), chances.shape[1]
    if min(count, cycles) > 64:
        size = 1 << (count + cycles).bit_length()
        product = np.einsum("nk,knm->nm", np.fft.rfft(flow, size, axis=0), np.fft.rfft(chances, size, axis=1))
        return np.maximum(np.fft.irfft(product, size, axis=0)[: count + cycles - 1], 0.0)
    result = np.zeros((count + cycles - 1, chances.shape[2]))
    if count < cycles:
        for first, row in enumerate(flow):
            result[first : first + cycles] += np.tensordot(row, chances, 1)
    else:
        for first in range(cycles):
            result[first : first + count] += flow @ chances[:, first]
    return result

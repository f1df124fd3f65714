"""From the start of a stage, or from a cancelled sailing, to the sailing that is caught next.

Timetables repeat, so a link needs only the starts within one cycle. Its `chances` have three axes: the start,
the number of cycles later, and the sailing within that cycle.
"""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections import Counter
from typing import NamedTuple

import attrs
import numpy as np

from sojourn._curves.methods import BestCurves
from sojourn._curves.readout import Readout, Tap
from sojourn._curves.solver import Allowance, Effort
from sojourn._timetables.clock import between
from sojourn._timetables.network import Gate, Network, Stage
from sojourn._timetables.tails import Tail, tail_beyond
from sojourn._types import Floats

MOST_CHANCES = 4_000_000
FINEST = 2e-12
"""The relative error that is sought for each sailing, since moments add up those of all sailings."""
_HEAVY_FROM, _HEAVY_UP_TO = 128, 4096
"""The cycles that are listed for the moments before the rest of a heavy tail is summed."""


class Folded(NamedTuple):
    """A link with its cycles summed."""

    moments: Floats
    """Orders from 0, by start, by sailing: E[Yᵖ; that sailing] for the time Y until the departure."""
    waits: Floats
    """By start: the expected time at the gate."""
    errors: Floats
    """By order."""


class Link(ABC):
    chances: Floats
    errors: Floats
    """Of the chances summed up to each sailing."""
    mass: float

    def __init__(self, network: Network, starts: tuple[float, ...], gate: Gate) -> None:
        self.network, self.starts, self.gate = network, np.array(starts), gate
        self.most_cycles = max(MOST_CHANCES // (len(starts) * len(gate.times)), 3)
        self._folded: dict[int, Folded] = {}

    @property
    def cycles(self) -> int:
        return int(self.chances.shape[1])

    @property
    def left(self) -> float:
        """The most that any start has beyond the listed cycles."""
        return max(self.mass - float(self.chances.sum(axis=(1, 2)).min()), 0.0)

    def cover(self, cycles: int) -> None:  # noqa: B027
        """List so many cycles, or all that matter."""

    def sailings(self, cycles: int) -> Floats:
        return self.network.times(self.gate, cycles)

    def _listed_moments(self, order: int) -> Floats:
        # Extended precision, since a small variance is the difference of large moments.
        spans = self.sailings(self.cycles).astype(np.longdouble) - self.starts[:, None, None]
        terms, moments = self.chances.astype(np.longdouble), []
        for _ in range(order + 1):
            moments.append(terms.sum(axis=1))
            terms = terms * spans
        return np.array(moments)

    def _moment_errors(self, order: int) -> Floats:
        """An error moves probability to the next sailing, and a cycle's errors move it by a cycle."""
        ends = (np.arange(self.cycles + 1) * self.network.cycle)[:, None] ** np.arange(order + 1)
        return np.asarray(self.errors.max(axis=(0, 2)) @ np.diff(ends, axis=0))

    def folded(self, order: int) -> Folded:
        return self._folded.get(order) or self._folded.setdefault(order, self._fold(order))

    @abstractmethod
    def _fold(self, order: int) -> Folded: ...


class Cancellations(Link):
    """From a cancelled sailing: the expected number of waits that end with each later one."""

    def __init__(self, network: Network, gate: Gate) -> None:
        super().__init__(network, gate.times, gate)
        again, count = network.repeats(gate), len(gate.times)
        steps = math.log(1e-24) / math.log(again) if again else 1
        cycles = min(math.ceil(steps / count) + 2, self.most_cycles)
        later = np.arange(cycles * count) - np.arange(count)[:, None]
        self.chances = np.where(later > 0, again ** np.maximum(later - 1, 0), 0.0).reshape(
            count, cycles, count
        )
        self.mass = 1 / (1 - again)
        self.errors = np.broadcast_to(again ** ((cycles - 1) * count - 1) * self.mass, self.chances.shape)

    def _fold(self, order: int) -> Folded:
        moments = self._listed_moments(order)
        gaps = np.diff(self.gate.times, prepend=self.gate.times[-1] - self.network.cycle)
        return Folded(moments, (moments[0] @ gaps).astype(float), self._moment_errors(order))


class Connecting(Link):
    """Through a stage to a gate. A sailing gets the arrivals since check-in closed for the one before."""

    def __init__(self, network: Network, stage: Stage, gate: Gate, tolerance: float, effort: Effort) -> None:
        super().__init__(network, stage.times, gate)
        self.stage, self._exact = stage, stage.passage(gate.node, 2)
        self.mass = self._exact.probability
        self._fine, self._enough = min(FINEST, tolerance) * self.mass, tolerance * self.mass
        readout = Readout(stage.chain, [[Tap(gate.node)]], bound=self.mass, centre=self._exact.mean)
        self._curves = BestCurves(readout, self._fine, self._enough, effort)
        self._cdf = self.errors = self.chances = np.zeros((len(self.starts), 0, len(gate.times)))

    def _closing(self, cycles: int) -> Floats:
        """From each start, the time until each check-in closes."""
        cycle, unit = self.network.cycle, self.network.unit
        closes = self.sailings(cycles) + cycle - self.gate.cutoff
        spans = between(self.starts[:, None, None] + cycle, closes, unit)
        return np.where(spans > 0, spans, -1.0) if self.gate.missed else spans

    def _patiently(self) -> Allowance:
        """Beside a corner the finest error takes very long, so each further refinement asks for less."""
        rounds: Counter[float] = Counter()
        effort = self._curves.first.effort

        def allowance(times: Floats, _: Floats) -> float:
            rounds[times[0]] += 1
            if effort.deadline - time.monotonic() < 0.8 * effort.settings.budget:
                return self._enough
            return float(min(self._fine * 6.0 ** max(rounds[times[0]] - 4, 0), self._enough))

        return allowance

    def _sample(self, times: Floats) -> tuple[Floats, Floats]:
        values, errors = self._curves.at(times, self._patiently())
        return values[0], errors[0]

    def _list(self, cycles: int) -> None:
        spans = self._closing(cycles)[:, self.cycles :]
        values, errors = (part.reshape(spans.shape) for part in self._sample(spans.ravel()))
        self._cdf = np.concatenate([self._cdf, values], axis=1)
        self.errors = np.concatenate([self.errors, errors], axis=1)
        rising = np.maximum.accumulate(self._cdf.reshape(len(self.starts), -1), axis=1)
        # What is within its error of the end has ended: noise must not pass for a late arrival.
        over = (
            rising
            >= self.mass - np.minimum(self.errors.reshape(rising.shape), self._fine) - 2e-16 * self.mass
        )
        rising[np.logical_or.accumulate(over, axis=1)] = self.mass
        self._ended = bool((rising[:, -1] == self.mass).all())
        self.chances = np.diff(rising, axis=1, prepend=0.0).reshape(self._cdf.shape)

    def cover(self, cycles: int) -> None:
        if not self.cycles:
            bulk = self._exact.mean + 8 * self._exact.sd
            usual = math.ceil(bulk / self.network.cycle) if bulk < _HEAVY_FROM * self.network.cycle else 8
            self._list(min(usual + 2 + int(self.gate.cutoff / self.network.cycle), self.most_cycles))
        while self.cycles < min(cycles, self.most_cycles) and not self._ended:
            self._list(min(2 * self.cycles, self.most_cycles))

    def _fold(self, order: int) -> Folded:
        cycle, exact = self.network.cycle, self.stage.passage(self.gate.node, order + 10)
        self.cover(max(_HEAVY_FROM, int(min(2 * exact.mean / cycle, 1e9)) if exact.mean < math.inf else 0))
        while self.cycles < min(_HEAVY_UP_TO, self.most_cycles) and not self._ended and not self._thin():
            self.cover(2 * self.cycles)
        own = np.append(1.0, exact.moments[:order]) * self.mass
        if self._ended:
            # Hölder's inequality bounds what a chance too small to see can add to each moment.
            unseen = max(2 * float(self.errors[:, -1, -1].max()) / self.mass, 1e-16)
            shares = np.arange(order + 1) / len(exact.moments)
            hidden = self.mass * unseen ** (1 - shares) * exact.moments[-1] ** shares
            if (hidden <= 3e-9 * (own + self.mass * cycle ** np.arange(order + 1))).all():
                moments = self._listed_moments(order)
                waits = (moments[1].sum(axis=1) - own[1]).astype(float)
                return Folded(moments, np.maximum(waits, 0.0), self._moment_errors(order) + hidden)
        ends = self._closing(self.cycles)[:, -1, -1]
        return self._with_tail(
            tail_beyond(self._curves, self._sample, np.maximum(ends, 0.0), own, cycle), order
        )

    def _thin(self) -> bool:
        """Whether a cycle now holds so little that the rest arrives evenly around the clock."""
        last = float(self.chances[:, -1].sum(axis=1).max())
        return last < 1e-9 * self.mass and self.left < 1e4 * last

    def _with_tail(self, tail: Tail, order: int) -> Folded:
        cycle, cutoff = self.network.cycle, self.gate.cutoff
        gaps, moments = (
            np.diff(self.gate.times, prepend=self.gate.times[-1] - cycle),
            self._listed_moments(order),
        )
        # E[waitᵖ; each sailing] for cargo that comes at any time of the cycle alike.
        wait = [((cutoff + gaps) ** (p + 1) - cutoff ** (p + 1)) / (p + 1) / cycle for p in range(order + 1)]
        left = np.maximum(self.mass - moments[0].sum(axis=1), 0.0).astype(float)
        tail = attrs.evolve(tail, moments=np.vstack([left, tail.moments[1:]]))
        waits = (moments[1].sum(axis=1) - tail.mean_before).astype(float) + left * wait[1].sum()
        for p in range(order + 1):
            moments[p] += sum(math.comb(p, j) * np.outer(tail.moments[p - j], wait[j]) for j in range(p + 1))
        # Where the density falls smoothly, the unevenness of all later cycles sums to less than one of them.
        powers = np.arange(order + 1)
        if tail.is_smooth:
            last = float(self.chances[:, -1].sum(axis=1).max())
            uneven = last / 4 * (self.cycles * cycle) ** np.maximum(powers - 1.0, 0)
        else:
            uneven = np.append(0.0, tail.moments[:-1].max(axis=1))
        errors = self._moment_errors(order) + tail.errors + powers * cycle * uneven
        return Folded(moments, np.maximum(waits, 0.0), errors)

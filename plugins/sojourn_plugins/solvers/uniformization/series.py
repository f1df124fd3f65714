"""The series, term by term: for large models and moderate horizons."""

from __future__ import annotations

import math
import time as clock
from collections.abc import Callable

import numpy as np

from sojourn._types import Floats, Ints
from sojourn_plugins.solvers.uniformization.flow import EPSILON, Advance, Flow, Poisson

_BLOCK = 32


class Series(Flow):
    """It may misplace `allowed` probability, or more if the monotonic clock passes `deadline`."""

    def __init__(
        self,
        size: int,
        source: Ints,
        target: Ints,
        rates: Floats,
        allowed: float,
        deadline: float,
        progress: Callable[[str, float | None], None] | None,
    ) -> None:
        super().__init__(size, source, target, rates)
        self._allowed, self._deadline, self._progress = allowed, deadline, progress
        self._digits = max(-math.log(allowed / 8), 30.0)

    @staticmethod
    def seconds(size: int, moves: int, steps: float) -> float:
        return (steps + 8 * math.sqrt(steps) + 30) * (8e-6 + 1.2e-9 * (size + moves))

    def advance(self, start: Floats, times: Floats, orders: int = 0) -> Advance:
        laws = [Poisson(self.rate * time, self._digits) for time in times.tolist()]
        first = np.array([float(law.first) for law in laws])
        last = np.array([float(law.last) for law in laws])
        at, integrals = np.zeros((len(times), self.size)), np.zeros((orders, len(times), self.size))
        block, current, done = np.empty((_BLOCK, self.size)), start, 0
        misplaced = 0.0
        while done <= last.max():
            steps = np.arange(done, done + _BLOCK)
            active = np.flatnonzero((done <= last) & (orders > 0 or first <= steps[-1]))
            for row in block:
                if active.size:
                    row[:] = current
                previous, current = current, self.forward @ current
            if active.size:
                at[active] += np.array([laws[i].exactly(steps) for i in active]) @ block
                for order in range(orders):
                    weights = np.array([laws[i].integral(steps, order, self.rate) for i in active])
                    integrals[order, active] += weights @ block
            done += _BLOCK
            # No later step moves more than this one did, and only what is not absorbed moves at all.
            drift = (np.abs(current - previous).sum() + 4 * EPSILON) * max(last.max() - done, 0.0)
            misplaced = float(min(drift, 2 * current[self.leaving > 0].sum()))
            if misplaced <= self._allowed / 2 or clock.monotonic() > self._deadline:
                break
            if self._progress and done % (32 * _BLOCK) == 0:
                self._progress("Stepping through time", min(done / last.max(), 1.0))
        for i in np.flatnonzero(done <= last):
            at[i] += laws[i].at_least(np.array([done])) * current
            for order in range(orders):
                rest = times[i] ** (order + 1) / (order + 1) - integrals[order, i].sum() / start.sum()
                integrals[order, i] += max(rest, 0.0) * current
        widest = np.diff(self.forward.indptr).max()
        rounding = EPSILON * done * (3 + math.sqrt(widest))
        return Advance(at, integrals, misplaced + 4 * math.exp(-self._digits), rounding)

    def overlap(self, start: Floats, worth: Floats, time: float) -> tuple[Floats, Floats]:
        law, backward = Poisson(self.rate * time, self._digits), self.forward.T.tocsr()
        # The sum runs backwards over the forward steps, which are made again from every so many.
        stride, kept, current = math.isqrt(law.last) + 1, [], start
        for step in range(law.last + 1):
            if step % stride == 0:
                kept.append(current)
            current = self.forward @ current
            if clock.monotonic() > self._deadline:
                return worth * np.nan, worth * np.nan
        weights = law.exactly(np.arange(len(kept) * stride + 1))
        later, total = np.zeros(self.size), np.zeros(self.size)
        for number in reversed(range(len(kept))):
            stretch = [kept[number]]
            for _ in range(stride - 1):
                stretch.append(self.forward @ stretch[-1])
            for offset in reversed(range(stride)):
                later = weights[number * stride + offset + 1] * worth + backward @ later
                total += stretch[offset] * later
        return weights[0] * worth + backward @ later, total / self.rate

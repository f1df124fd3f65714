"""The finest detail that a curve can have at a given time, judged from the model and not from the curve.

Two coarse solutions of a nearly periodic model agree with each other and both miss its ripple, so agreement
counts only at frequencies above which nothing can hide.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from sojourn._kernels.chain import Chain
from sojourn._laws.base import Bump
from sojourn._numerics.graphs import reached
from sojourn._types import Floats


class Scales:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        known: dict[int, tuple[Bump, ...]] = {}
        rows = []
        for move in np.flatnonzero(chain.routes).tolist():
            law = chain.kernel(int(chain.source[move])).laws[chain.outcome[move]]
            assert law is not None
            rows += [(move, *bump) for bump in known.get(id(law)) or known.setdefault(id(law), law._bumps())]
        moves, mass, self._position, self._width = np.array(rows, dtype=float).reshape(-1, 4).T
        self._source, self._target = chain.source[moves.astype(int)], chain.target[moves.astype(int)]
        self._mass = mass * chain.probability[moves.astype(int)]

    @cached_property
    def narrowest(self) -> float:
        return float(self._width[self._width > 0].min(initial=math.inf))

    @cached_property
    def longest_cycle(self) -> float:
        """A bound for the period of any ripple."""
        longest = np.zeros(self._chain.size)
        np.maximum.at(longest, self._source, self._position + 4 * self._width)
        return float(longest.sum())

    def nothing_hides(
        self, frequency: float, time: float, tolerance: float, *, jumps_known: bool = True
    ) -> bool:
        """Whether, from `time` on, all detail above `frequency` also shows in the octave below it."""
        narrow = (self._width > 0) & (self._width * frequency < 1)
        short = self._position * frequency < 4 * math.pi
        sharp = self._width * frequency < 1
        if jumps_known and not sharp.any():
            return True
        if self._fades(self._mass, self._chain.initial, frequency, time, tolerance):
            return True
        if not jumps_known:
            return False
        # A ripple shows as soon as its first harmonics do. A narrow peak shows only once it is resolved.
        exposed = reached(self._chain.size, self._source[sharp], self._target[sharp], self._chain.initial > 0)
        if (narrow & exposed[self._source] & (self._mass > tolerance / 1e4)).any():
            return False
        return self._fades(self._mass * short, np.ones(self._chain.size), frequency, time, tolerance)

    @np.errstate(all="ignore")
    def _fades(self, mass: Floats, initial: Floats, frequency: float, time: float, tolerance: float) -> bool:
        """Whether paths that keep their phase at this frequency have died out by `time`: a Chernoff bound."""
        if time > 50 * self.longest_cycle > 0:
            frequency = max(frequency, math.pi / self.longest_cycle)
        kept = mass / np.hypot(1, frequency * self._width) * (1 - 1e-13)
        for factor in (1, 2, 5):
            exponent = factor * (8 - math.log(tolerance))
            weights = kept * np.exp(exponent * np.minimum(self._position / time, 2))
            if self._total_visits(weights, initial) < tolerance / 10 * np.exp(exponent):
                return True
        return False

    def _total_visits(self, weights: Floats, initial: Floats) -> float:
        """Infinite if the weights make a cycle grow."""
        size, start = self._chain.size, initial + 1e-30
        try:
            if size <= 100:
                moves = np.bincount(self._target * size + self._source, weights, size * size)
                visits = np.linalg.solve(np.eye(size) - moves.reshape(size, size), start)
            else:
                from scipy.sparse.linalg import splu

                matrix = sparse.csc_matrix((weights, (self._target, self._source)), shape=(size, size))
                visits = splu(sparse.identity(size, format="csc") - matrix).solve(start)
        except (np.linalg.LinAlgError, RuntimeError):
            return math.inf
        balanced = np.abs(visits - start - np.bincount(self._target, weights * visits[self._source], size))
        sound = (visits >= -1e-12 * start.max()).all() and (
            balanced <= 1e-6 * (np.abs(visits) + start.max())
        ).all()
        return float(visits.sum()) if sound else math.inf

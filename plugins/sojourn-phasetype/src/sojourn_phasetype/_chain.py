"""A Markov chain that ends, with generator T = moves − diag(row sums of moves + exits).

Nothing here subtracts one rate from another, so rates many decades apart keep their digits.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from sojourn.plugin import Complexes, Floats

_SERIES_TERMS = 18
_CELLS_AT_ONCE = 1 << 20


@attrs.frozen(eq=False, slots=False)
class Chain:
    initial: Floats
    moves: Floats
    exits: Floats

    @classmethod
    def in_series(cls, rates: Floats, onward: Floats) -> Chain:
        """Phases in a row. After phase k the next one follows with chance `onward[k]`."""
        moves = np.diag(rates[:-1] * onward, 1)
        return cls(np.eye(len(rates))[0], moves, rates * (1 - np.append(onward, 0.0)))

    def __len__(self) -> int:
        return len(self.exits)

    @cached_property
    def leaving(self) -> Floats:
        return np.asarray(self.moves.sum(axis=1) + self.exits)

    def weigh(self, t: Floats, weights: Floats) -> Floats:
        """`occupancy(t) @ weights` for times of any shape, in bounded memory."""
        times = np.ravel(t)
        parts = np.array_split(times, 1 + times.size * len(self) // _CELLS_AT_ONCE)
        return np.concatenate([self.occupancy(part) @ weights for part in parts]).reshape(np.shape(t))

    def occupancy(self, times: Floats) -> Floats:
        """A row for each time: the chance of each phase, and last that of having ended."""
        steps = np.clip(times, 0.0, 1e300 * min(1.0, self._step)) / self._step
        fraction, whole = np.modf(steps)
        chances: Floats = np.vander(fraction, len(self._series), increasing=True) @ self._series
        chances *= np.exp(-fraction)[:, None]
        # exp(Tt) is the product of exp(T · 2^k steps) over the binary digits of t.
        for power in self._doublings():
            if not whole.any():
                break
            if not power[:-1, :-1].any():
                chances[whole > 0] = power[-1]
                break
            whole, digit = np.divmod(whole, 2)
            chances[digit > 0] = chances[digit > 0] @ power
        return chances

    def resolve(self, s: Complexes | float, right: Floats) -> list[Any]:
        """(sI − T)⁻¹ right, phase by phase, by Grassmann–Taksar–Heyman elimination."""
        rows: list[dict[int, Any]] = [{int(j): row[j] for j in np.flatnonzero(row)} for row in self.moves]
        leaks: list[Any] = [rate + s for rate in self.exits]
        values: list[Any] = list(right)
        pivots = []
        for k, row in enumerate(rows):
            pivots.append(leaks[k] + sum(row.values()))
            for i in (i for i in range(k + 1, len(rows)) if k in rows[i]):
                share = rows[i].pop(k) / pivots[k]
                leaks[i] = leaks[i] + share * leaks[k]
                values[i] = values[i] + share * values[k]
                for j in row.keys() - {i}:
                    rows[i][j] = rows[i].get(j, 0.0) + share * row[j]
        for k in reversed(range(len(rows))):
            values[k] = (values[k] + sum(rate * values[j] for j, rate in rows[k].items())) / pivots[k]
        return values

    def trapped(self) -> list[int]:
        """The phases from which the chain never ends."""
        ends = self.exits > 0
        for _ in range(len(self)):
            ends = ends | (self.moves @ ends > 0)
        return [int(phase) for phase in np.flatnonzero(~ends)]

    @cached_property
    def _step(self) -> float:
        """A power of two, so that dividing by it is exact."""
        return math.ldexp(1.0, -math.ceil(math.log2(self.leaving.max())))

    def _poisson_terms(self, start: Floats) -> Iterator[Floats]:
        """start · Pᵏ / k!, where P is the chain uniformized at one event a step."""
        uniformized = np.diag(np.append(1 - self.leaving * self._step, 1.0))
        uniformized[:-1] += np.column_stack([self.moves, self.exits]) * self._step
        for k in range(1, len(self) + _SERIES_TERMS):
            yield start
            start = start @ uniformized / k

    @cached_property
    def _series(self) -> Floats:
        return np.array(list(self._poisson_terms(np.append(self.initial, 0.0))))

    @cached_property
    def _known_doublings(self) -> dict[int, Floats]:
        return {0: _tidied(np.asarray(sum(self._poisson_terms(np.eye(len(self) + 1))) / math.e))}

    def _doublings(self) -> Iterator[Floats]:
        """The transition matrices of 1, 2, 4, ... steps."""
        known = self._known_doublings
        for k in itertools.count():
            if k not in known:
                known[k] = _tidied(known[k - 1] @ known[k - 1])
            yield known[k]


def _tidied(matrix: Floats) -> Floats:
    """A chance of staying that is near 1 is known better from the chances of leaving."""
    staying = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0.0)
    np.fill_diagonal(matrix, np.where(staying > 0.5, 1 - matrix.sum(axis=1), staying))
    matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix

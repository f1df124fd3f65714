"""Scaling and squaring: for small models, however stiff, at any horizon.

Each square's rows are scaled to sum to 1. A chance of staying that rounds to 1 then does no harm,
since the chances of leaving are carried with all their digits.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from sojourn._types import Floats
from sojourn_plugins.solvers.uniformization.flow import EPSILON, Advance, Flow, Poisson, shifted

MOST_STATES = 1000
_TERMS = 48
_MISPLACED = 2 * 0.25**_TERMS / math.factorial(_TERMS)
"""By one short step, in which at most 1/4 of a jump is expected."""
_KEPT_BYTES = 400e6


class Squaring(Flow):
    @staticmethod
    def seconds(size: int, moves: int, steps: float) -> float:
        if size > MOST_STATES:
            return math.inf
        return math.log2(8 * steps + 2) * (3e-5 + 7e-11 * size**3) + _TERMS * 2e-9 * size * (size + moves)

    @cached_property
    def _step(self) -> float:
        """A power of two, so that any time is a sum of doublings and a rest, without rounding."""
        return 2.0 ** math.floor(math.log2(0.25 / self.rate))

    @cached_property
    def _squares(self) -> list[Floats]:
        return [_stochastic(self._short(np.eye(self.size), [self._step], 0)[0, 0])]

    def advance(self, start: Floats, times: Floats, orders: int = 0) -> Advance:
        whole, passed = np.divmod(times, self._step)
        found = self._short(start, passed.tolist(), orders)
        at, integrals = found[0], found[1:]
        within = self._short(np.eye(self.size), [self._step], orders)[1:, 0] if orders else np.empty(0)
        count, levels = float(whole.max()), int(whole.max()).bit_length()
        square = self._squares[0]
        for level in range(levels):
            span = self._step * 2.0**level
            whole, bit = np.divmod(whole, 2)
            taking = np.flatnonzero(bit)
            if orders:
                integrals[:, taking] += shifted(at[taking] @ within, passed[taking, None])
                within = within + square @ shifted(within, span)
            at[taking] = at[taking] @ square
            passed[taking] += span
            if level + 1 < len(self._squares):
                square = self._squares[level + 1]
            elif level + 1 < levels:
                square = _stochastic(square @ square)
                if len(self._squares) == level + 1 and level * square.nbytes < _KEPT_BYTES:
                    self._squares.append(square)
        return Advance(at, integrals, _MISPLACED * (count + 1), EPSILON * (levels + 8) * (2 + self.size**0.5))

    def overlap(self, start: Floats, worth: Floats, time: float) -> tuple[Floats, Floats]:
        levels = max(math.ceil(math.log2(4 * self.rate * time + 1)), 0)
        step, terms = time / 2.0**levels, np.arange(_TERMS)
        ahead, behind = [start], [worth]
        for _ in terms[1:]:
            ahead.append(self.forward @ ahead[-1])
            behind.append(self.forward.T @ behind[-1])
        weights = Poisson(self.rate * step, 2 * _TERMS).exactly(terms[:, None] + terms + 1) / self.rate
        # ∫ exp(Q(h − s)) worth startᵀ exp(Qs) ds, whose diagonal is the overlap.
        joint = np.array(behind).T @ weights @ np.array(ahead)
        square = _stochastic(self._short(np.eye(self.size), [step], 0)[0, 0])
        for _ in range(levels):
            joint = square @ joint + joint @ square
            square = _stochastic(square @ square)
        return square @ worth, np.diag(joint)

    def _short(self, start: Floats, times: list[float], orders: int) -> Floats:
        """For times within one step: the distributions from the rows of `start`, then their integrals."""
        terms, means = np.arange(_TERMS + orders + 1), self.rate * np.array(times)[:, None]
        exactly = np.exp(-means) * np.cumprod(np.where(terms > 0, means / np.maximum(terms, 1), 1.0), axis=1)
        at_least = np.cumsum(exactly[:, ::-1], axis=1)[:, ::-1]
        weights, rising = [exactly[:, :_TERMS]], np.full(_TERMS, 1 / self.rate)
        for k in range(1, orders + 1):
            weights.append(rising * at_least[:, k : k + _TERMS])
            rising = rising * (terms[:_TERMS] + k) / self.rate
        total, current = np.zeros((orders + 1, len(times), *start.shape)), start
        for weight in np.moveaxis(np.array(weights), -1, 0):
            total += np.multiply.outer(weight, current)
            current = (self.forward @ current.T).T
        return total


def _stochastic(matrix: Floats) -> Floats:
    # Products below the normal range of floating point are a hundred times slower.
    matrix[matrix < 1e-150] = 0.0
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))

"""The flow of probability under constant rates, by uniformization.

With q above every state's total rate, P = I + Q/q is a stochastic matrix, and exp(Qt) = Σₘ Poisson(m; qt) Pᵐ.
No term is negative, so small probabilities keep their digits.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn._types import Floats, Ints

EPSILON = 2.0**-53


class Advance(NamedTuple):
    """Arrays of times by states."""

    at: Floats
    integrals: Floats
    """For k = 0, 1, ...: ∫ sᵏ p(s) ds from 0 to each time."""
    truncation: float
    """A bound on the total probability that is misplaced."""
    rounding: float
    """An allowance relative to each value."""


class Flow(ABC):
    def __init__(self, size: int, source: Ints, target: Ints, rates: Floats) -> None:
        moves = (source != target) & (rates > 0)
        source, target, rates = source[moves], target[moves], rates[moves]
        self.size, self.leaving = size, np.bincount(source, rates, size)
        self.rate = 1.02 * float(self.leaving.max(initial=0.0)) or 1.0
        every = np.arange(size)
        chances = np.concatenate([rates, self.rate - self.leaving]) / self.rate
        cells = (np.r_[target, every].astype(np.int32), np.r_[source, every].astype(np.int32))
        self.forward = sparse.csr_array((chances, cells), shape=(size, size))
        """Pᵀ, which takes a distribution one step on."""

    @abstractmethod
    def advance(self, start: Floats, times: Floats, orders: int = 0) -> Advance:
        """The distribution at each time, and the first `orders` of its integrals."""

    @abstractmethod
    def overlap(self, start: Floats, worth: Floats, time: float) -> tuple[Floats, Floats]:
        """w(0) and ∫ p(s) w(s) ds by state, where w(s) is the `worth` at `time` expected at s."""


class Poisson:
    """The weights of the steps, from `first` to `last`. Those outside are below exp(−digits) together."""

    def __init__(self, mean: float, digits: float) -> None:
        self.mean = mean
        # Bernstein's inequality.
        self.first = max(math.floor(mean - math.sqrt(2 * digits * mean)), 0)
        self.last = math.ceil(mean + digits / 3 + math.sqrt(digits * digits / 9 + 2 * digits * mean))

    @cached_property
    def _weights(self) -> Floats:
        mode = math.floor(self.mean)
        down = np.cumprod(np.arange(mode, self.first, -1) / self.mean)
        up = np.cumprod(self.mean / np.arange(mode + 1, self.last + 1))
        weights = np.concatenate([down[::-1], [1.0], up])
        return np.asarray(weights / weights.sum())

    @cached_property
    def _beyond(self) -> Floats:
        return np.append(np.cumsum(self._weights[::-1])[::-1], 0.0)

    def exactly(self, steps: Ints) -> Floats:
        if steps.max() < self.first:
            return np.zeros(steps.shape)
        inside = (steps >= self.first) & (steps <= self.last)
        return np.where(inside, self._weights.take(steps - self.first, mode="clip"), 0.0)

    def at_least(self, steps: Ints) -> Floats:
        if steps.max() <= self.first:
            return np.ones(steps.shape)
        return self._beyond.take(steps - self.first, mode="clip")

    def integral(self, steps: Ints, order: int, rate: float) -> Floats:
        """∫ sᵏ Poisson(m; rate · s) ds up to the time of `mean`."""
        rising = math.prod((steps + j) / rate for j in range(1, order + 1))
        return self.at_least(steps + order + 1) * rising / rate


def shifted(moments: Floats, by: Floats | float) -> Floats:
    """Moments of orders 0, 1, ... (on the first axis) after a delay."""
    return np.array(
        [
            sum(math.comb(k, j) * by ** (k - j) * moments[j] for j in range(k + 1) if j == k or np.any(by))
            for k in range(len(moments))
        ]
    ).reshape(moments.shape)

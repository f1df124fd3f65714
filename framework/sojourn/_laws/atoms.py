"""Point masses on the time axis."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from sojourn._numerics.exponential_sums import exponential_sum, one_minus_exp
from sojourn._types import Complexes, Floats

SAME_TIME = 2e-13
"""Times closer than this, relatively, are one instant: 6.5 + 11.2 + 8.2 is 25.9."""


@attrs.frozen(eq=False)
class Atoms:
    """Weights at ascending, distinct times."""

    times: Floats
    weights: Floats

    @classmethod
    def gather(cls, times: ArrayLike, weights: ArrayLike) -> Atoms:
        """Atoms from times in any order, with the weights of equal times added."""
        at, mass = np.asarray(times, dtype=float), np.asarray(weights, dtype=float)
        at, mass = at[mass != 0], mass[mass != 0]
        if len(at) < 2:
            return cls(at, mass)
        order = np.argsort(at, kind="stable")
        at, mass = at[order], mass[order]
        first = np.flatnonzero(np.diff(at, prepend=-np.inf) > SAME_TIME / 4 * at)
        return cls(at[first], np.add.reduceat(mass, first))

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def mass(self) -> float:
        return float(self.weights.sum())

    def scaled(self, factor: float) -> Atoms:
        return Atoms(self.times, self.weights * factor)

    def up_to(self, t: ArrayLike) -> Floats:
        """The weight at or before each t."""
        return np.asarray(self._before[self._passed(t)])

    def beyond(self, t: ArrayLike) -> Floats:
        return np.asarray(self._after[self._passed(t)])

    def step_over(self, t: Floats) -> Floats:
        """Times within rounding of an atom moved just past it, where every CDF agrees that it has come."""
        if not len(self):
            return t
        nearest = self.times[np.maximum(self._passed(t * (1 + SAME_TIME)) - 1, 0)]
        return np.where(np.abs(t - nearest) <= 3 * SAME_TIME * nearest, nearest * (1 + 3 * SAME_TIME), t)

    def transform(self, s: Complexes) -> Complexes:
        return exponential_sum(self.times, self.weights, s)

    def survival_transform(self, s: Complexes) -> Complexes:
        """Σ weight · (1 − exp(−s · time)) / s."""
        if len(self) <= 4:
            terms = (w * one_minus_exp(s * x) for x, w in zip(self.times, self.weights, strict=True))
            return sum(terms, np.zeros_like(s)) / s
        result = (self.mass - self.transform(s)) / s
        last = self.times[-1]
        near_zero = np.abs(s) * last < 1
        if near_zero.any():
            series = [self.weights @ (self.times / last) ** k / math.factorial(k) for k in range(19, 0, -1)]
            result[near_zero] = last * np.polyval(series, -s[near_zero] * last)
        return result

    def _passed(self, t: ArrayLike) -> np.ndarray:
        return np.searchsorted(self.times, np.multiply(t, 1 + SAME_TIME), side="right")

    @cached_property
    def _before(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.weights, dtype=np.longdouble)]).astype(float)

    @cached_property
    def _after(self) -> Floats:
        return np.concatenate([np.cumsum(self.weights[::-1], dtype=np.longdouble)[::-1], [0.0]]).astype(float)


NO_ATOMS = Atoms(np.empty(0), np.empty(0))

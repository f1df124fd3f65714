"""A law that starts after a fixed delay: the `shift` key."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np

from sojourn._fields import Time
from sojourn._laws.atoms import SAME_TIME, Atoms
from sojourn._laws.base import Bump, Law
from sojourn._laws.reading import AnyLaw
from sojourn._numerics.exponential_sums import one_minus_exp
from sojourn._types import Complexes, Floats


@attrs.frozen
class Shifted(Law):
    law: AnyLaw
    shift: Time

    def _since(self, t: Floats) -> Floats:
        since = np.maximum(np.subtract(t, self.shift), 0.0)
        # Subtracting loses digits, so an atom's own allowance for rounding is too small here.
        return since + SAME_TIME * self.shift if len(self.atoms()) else since

    def _started(self, t: Floats) -> np.ndarray:
        return np.multiply(t, 1 + SAME_TIME) >= self.shift

    def cdf(self, t: Floats) -> Floats:
        return np.where(self._started(t), self.law.cdf(self._since(t)), 0.0)

    def sf(self, t: Floats) -> Floats:
        return np.where(self._started(t), self.law.sf(self._since(t)), 1.0)

    def pdf(self, t: Floats) -> Floats:
        return np.where(self._started(t), self.law.pdf(self._since(t)), 0.0)

    def ppf(self, p: Floats) -> Floats:
        return self.law.ppf(p) + self.shift

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.law.sample(rng, size) + self.shift

    def moment(self, order: int) -> float:
        moments = [1.0, *(self.law.moment(k) for k in range(1, order + 1))]
        if math.isinf(moments[-1]):
            return math.inf
        return math.fsum(math.comb(order, k) * m * self.shift ** (order - k) for k, m in enumerate(moments))

    def variance(self) -> float:
        return self.law.variance()

    def transform(self, s: Complexes) -> Complexes:
        return np.exp(-s * self.shift) * self.law.transform(s)

    def survival_transform(self, s: Complexes) -> Complexes:
        return self._transforms(s)[1]

    def _transforms(self, s: Complexes) -> tuple[Complexes, Complexes]:
        transform, survival = self.law._transforms(s)
        delay = np.exp(-s * self.shift)
        return delay * transform, one_minus_exp(s * self.shift) / s + delay * survival

    def support(self) -> tuple[float, float]:
        low, high = self.law.support()
        return low + self.shift, high + self.shift

    def breakpoints(self) -> tuple[float, ...]:
        return tuple(point + self.shift for point in self.law.breakpoints())

    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms(self.law.atoms().times + self.shift, self.law.atoms().weights)

    def shifted(self, shift: float) -> Law:
        return Shifted(self.law, self.shift + shift)

    def _bumps(self) -> tuple[Bump, ...]:
        return tuple(bump._replace(position=bump.position + self.shift) for bump in self.law._bumps())

    def _discounted(self, rate: float) -> tuple[float, Law] | None:
        inner = self.law._discounted(rate)
        return inner and (inner[0] * math.exp(-rate * self.shift), Shifted(inner[1], self.shift))

    def _outlasts(self, rate: float, events: int) -> float:
        from scipy.special import gammainc

        expected = rate * self.shift
        early = (math.exp(-expected) * expected**k / math.factorial(k) for k in range(events))
        later = math.fsum(chance * self.law._outlasts(rate, events - k) for k, chance in enumerate(early))
        return float(gammainc(events, expected)) + later

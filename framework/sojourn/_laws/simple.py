"""The laws that the built-in blocks are made of."""

from __future__ import annotations

import math
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._fields import PositiveRate, PositiveTime, Time, spelling
from sojourn._laws.atoms import Atoms
from sojourn._laws.base import Bump, ContinuousLaw, DiscreteLaw
from sojourn._numerics.exponential_sums import one_minus_exp
from sojourn._types import Complexes, Floats


@attrs.frozen
class Fixed(DiscreteLaw):
    """A delay that is always the same."""

    dist: ClassVar[str] = "fixed"
    value: Time

    def atoms(self) -> Atoms:
        return self._atom

    @cached_property
    def _atom(self) -> Atoms:
        return Atoms(np.array([self.value]), np.ones(1))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.full(size, float(self.value))

    def moment(self, order: int) -> float:
        return float(self.value**order)

    def variance(self) -> float:
        return 0.0

    @classmethod
    def guess(cls, mean: float, sd: float) -> None:
        return None


@attrs.frozen(kw_only=True)
class Exponential(ContinuousLaw):
    """A time without memory, given by its `rate` or its `mean`."""

    dist: ClassVar[str] = "exponential"
    rate: PositiveRate | None = None
    mean: PositiveTime | None = None

    def check(self) -> None:
        if (self.rate is None) == (self.mean is None):
            spelling(self, "rate", "mean")

    @property
    def hazard(self) -> float:
        """The rate, however it was given."""
        return float(self.rate or 1 / (self.mean or math.nan))

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(self.logsf(t))

    def sf(self, t: Floats) -> Floats:
        return np.exp(self.logsf(t))

    def logsf(self, t: Floats) -> Floats:
        return -self.hazard * np.maximum(t, 0.0)

    def pdf(self, t: Floats) -> Floats:
        return self.hazard * self.sf(t)

    def logpdf(self, t: Floats) -> Floats:
        return math.log(self.hazard) + self.logsf(t)

    def ppf(self, p: Floats) -> Floats:
        return -np.log1p(np.negative(p)) / self.hazard

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.exponential(1 / self.hazard, size)

    def moment(self, order: int) -> float:
        return math.prod(k / self.hazard for k in range(1, order + 1))

    def variance(self) -> float:
        return 1 / self.hazard / self.hazard

    def transform(self, s: Complexes) -> Complexes:
        return self.hazard / (self.hazard + s)

    def survival_transform(self, s: Complexes) -> Complexes:
        return 1 / (self.hazard + s)

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        return cls(rate=1 / mean)

    def _bumps(self) -> tuple[Bump, ...]:
        return (Bump(1.0, 0.0, 1 / self.hazard),)

    def _discounted(self, rate: float) -> tuple[float, Exponential]:
        return self.hazard / (self.hazard + rate), Exponential(rate=self.hazard + rate)

    def _outlasts(self, rate: float, events: int) -> float:
        return (rate / (self.hazard + rate)) ** events


@attrs.frozen
class Uniform(ContinuousLaw):
    """Any time from `low` to `high`, all equally likely."""

    dist: ClassVar[str] = "uniform"
    low: Time
    high: Time

    def check(self) -> None:
        if not self.low < self.high:
            raise InputError(
                f"low ({self.low:g}) is not below high ({self.high:g})",
                fix="Exchange them, or write a bare time for a fixed delay.",
            )

    @property
    def _width(self) -> float:
        return self.high - self.low

    def cdf(self, t: Floats) -> Floats:
        return np.clip(np.subtract(t, self.low) / self._width, 0.0, 1.0)

    def sf(self, t: Floats) -> Floats:
        return np.clip(np.subtract(self.high, t) / self._width, 0.0, 1.0)

    def pdf(self, t: Floats) -> Floats:
        return np.where(np.greater_equal(t, self.low) & np.less_equal(t, self.high), 1 / self._width, 0.0)

    def ppf(self, p: Floats) -> Floats:
        return self.low + np.multiply(p, self._width)

    def moment(self, order: int) -> float:
        return math.fsum(self.low**k * self.high ** (order - k) for k in range(order + 1)) / (order + 1)

    def variance(self) -> float:
        return self._width**2 / 12

    def transform(self, s: Complexes) -> Complexes:
        return np.exp(-s * self.low) * one_minus_exp(s * self._width) / (s * self._width)

    def survival_transform(self, s: Complexes) -> Complexes:
        z = s * self._width
        ramp = (z - one_minus_exp(z)) / z / z
        near_zero = np.abs(z) < 0.5
        ramp[near_zero] = np.polyval([1 / math.factorial(k) for k in range(17, 1, -1)], -z[near_zero])
        return one_minus_exp(s * self.low) / s + np.exp(-s * self.low) * self._width * ramp

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @classmethod
    def guess(cls, mean: float, sd: float) -> None:
        return None

    def _bumps(self) -> tuple[Bump, ...]:
        return (Bump(1.0, self.moment(1), self._width / 4),)

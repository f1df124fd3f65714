"""Laws from a three-point estimate: the shortest, the likeliest and the longest time."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from sojourn._errors import InputError
from sojourn._fields import Time
from sojourn._laws.base import Bump, ContinuousLaw
from sojourn._types import Floats


@attrs.frozen
class _ThreePoint(ContinuousLaw):
    low: Time
    mode: Time
    high: Time

    def check(self) -> None:
        if not (self.low <= self.mode <= self.high and self.low < self.high):
            raise InputError(
                f"low ({self.low:g}), mode ({self.mode:g}) and high ({self.high:g}) are not in rising order",
                fix="Put the mode between low and high, or write a bare time for a fixed delay.",
            )

    @property
    def _width(self) -> float:
        return self.high - self.low

    @property
    def _sides(self) -> tuple[float, float]:
        """The shares of the width below and above the mode."""
        return (self.mode - self.low) / self._width, (self.high - self.mode) / self._width

    def _shares(self, t: Floats) -> tuple[Floats, Floats]:
        """The shares of the width below and above t, each with its own digits."""
        t = np.clip(t, self.low, self.high)
        return (t - self.low) / self._width, (self.high - t) / self._width

    def _inside(self, t: Floats, density: Floats) -> Floats:
        return np.where(np.less(t, self.low) | np.greater(t, self.high), 0.0, density / self._width)

    def _standard_moment(self, order: int) -> float:
        """The moment of the law moved to [0, 1]."""
        raise NotImplementedError

    def moment(self, order: int) -> float:
        return math.fsum(
            math.comb(order, k) * self.low ** (order - k) * self._width**k * self._standard_moment(k)
            for k in range(order + 1)
        )

    def variance(self) -> float:
        return self._width**2 * (self._standard_moment(2) - self._standard_moment(1) ** 2)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @classmethod
    def guess(cls, mean: float, sd: float) -> None:
        return None

    def _bumps(self) -> tuple[Bump, ...]:
        return (Bump(1.0, float(self.mode), math.sqrt(self.variance())),)


@attrs.frozen
class Triangular(_ThreePoint):
    """A density that rises in a straight line from `low` to `mode`, and falls likewise to `high`."""

    dist: ClassVar[str] = "triangular"

    def cdf(self, t: Floats) -> Floats:
        return _triangle_area(*self._shares(t), *self._sides)

    def sf(self, t: Floats) -> Floats:
        return _triangle_area(*self._shares(t)[::-1], *self._sides[::-1])

    def pdf(self, t: Floats) -> Floats:
        heights = [2 * share / side for share, side in zip(self._shares(t), self._sides, strict=True) if side]
        return self._inside(t, np.min(heights, axis=0))

    def ppf(self, p: Floats) -> Floats:
        p, (rise, fall) = np.asarray(p, dtype=float), self._sides
        beyond = (rise + p * fall) / (1 + np.sqrt((1 - p) * fall))
        return self.low + self._width * np.where(p <= rise, np.sqrt(p * rise), beyond)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.triangular(self.low, self.mode, self.high, size)

    def _standard_moment(self, order: int) -> float:
        return 2 * math.fsum(self._sides[0] ** k for k in range(order + 1)) / (order + 1) / (order + 2)

    def breakpoints(self) -> tuple[float, ...]:
        return (float(self.mode),) if self.low < self.mode < self.high else ()


def _triangle_area(near: Floats, far: Floats, rise: float, fall: float) -> Floats:
    """The area on the near side of a point, as a sum of positive terms."""
    rising = np.minimum(near, rise) ** 2 / rise if rise else 0.0
    falling = np.maximum(near - rise, 0.0) * (1 + far / fall) if fall else 0.0
    return np.where(far > 0, np.minimum(rising + falling, 1.0), 1.0)


@attrs.frozen
class Pert(_ThreePoint):
    """The beta law from `low` to `high` whose mean is (low + 4 · mode + high) / 6."""

    dist: ClassVar[str] = "pert"

    @property
    def _exponents(self) -> tuple[float, float]:
        return 1 + 4 * self._sides[0], 1 + 4 * self._sides[1]

    def cdf(self, t: Floats) -> Floats:
        return np.asarray(special.betainc(*self._exponents, self._shares(t)[0]))

    def sf(self, t: Floats) -> Floats:
        return np.asarray(special.betainc(*self._exponents[::-1], self._shares(t)[1]))

    def pdf(self, t: Floats) -> Floats:
        (below, above), (a, b) = self._shares(t), self._exponents
        return self._inside(t, below ** (a - 1) * above ** (b - 1) / special.beta(a, b))

    def ppf(self, p: Floats) -> Floats:
        return np.asarray(self.low + self._width * special.betaincinv(*self._exponents, p))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.low + self._width * rng.beta(*self._exponents, size)

    def _standard_moment(self, order: int) -> float:
        return math.prod((self._exponents[0] + k) / (6 + k) for k in range(order))

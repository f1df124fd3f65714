"""The normal law, cut at zero."""

from __future__ import annotations

import math
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np
from scipy import special

from sojourn._fields import PositiveTime, Time
from sojourn._laws.base import Bump, ContinuousLaw
from sojourn._types import Floats
from sojourn_plugins.distributions._shared import LOG_ROOT_TWO_PI, root, times

_NEAR_ZERO = 0.01
_NODES = (1 + math.sqrt(0.6) * np.array([-1.0, 0.0, 1.0])) / 2  # Gauss–Legendre on [0, 1].
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18


@attrs.frozen(kw_only=True)
class Normal(ContinuousLaw):
    """A normal time given that it is positive. `mean` and `sd` are those before the cut."""

    dist: ClassVar[str] = "normal"
    mean: Time
    sd: PositiveTime

    @cached_property
    def _cut(self) -> float:
        """The probability that is cut off."""
        return float(special.ndtr(-self.mean / self.sd))

    @property
    def _near_zero(self) -> float:
        """Below this time the CDF, as a difference, would lose digits."""
        return _NEAR_ZERO * self.sd / (1 + self.mean / self.sd)

    def _score(self, t: Floats) -> Floats:
        return (times(t) - self.mean) / self.sd

    def cdf(self, t: Floats) -> Floats:
        t = np.asarray(times(t))
        result = np.asarray((special.ndtr(self._score(t)) - self._cut) / (1 - self._cut))
        early = t < self._near_zero
        result[early] = t[early] * (self.pdf(t[early][:, None] * _NODES) @ _WEIGHTS)
        return result

    def sf(self, t: Floats) -> Floats:
        return np.asarray(special.ndtr(-self._score(t)) / special.ndtr(self.mean / self.sd))

    def logsf(self, t: Floats) -> Floats:
        t = np.asarray(times(t))
        result = np.asarray(special.log_ndtr(-self._score(t)) - math.log1p(-self._cut))
        early = t < self._near_zero
        result[early] = np.log1p(-self.cdf(t[early]))
        return result

    def pdf(self, t: Floats) -> Floats:
        return np.exp(self.logpdf(t))

    def logpdf(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -(self._score(t) ** 2) / 2 - (LOG_ROOT_TWO_PI + math.log(self.sd) + math.log1p(-self._cut))

    def ppf(self, p: Floats) -> Floats:
        p, kept = np.asarray(p, dtype=float), 1 - self._cut
        score = np.where(p < 0.5, special.ndtri(self._cut + p * kept), -special.ndtri((1 - p) * kept))
        t = np.asarray(times(self.mean + self.sd * score))
        early = (t < self._near_zero) & (p > 0)
        if early.any():
            t[early] = p[early] / self.pdf(np.zeros(1))
            for _ in range(3):
                t[early] -= (self.cdf(t[early]) - p[early]) / self.pdf(t[early])
        return np.where(p > 0, t, 0.0)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        result = rng.normal(self.mean, self.sd, size)
        negative = np.flatnonzero(result < 0)
        if len(negative):
            result[negative] = self.sample(rng, len(negative))
        return result

    def moment(self, order: int) -> float:
        current, following = 1.0, self.mean + self.sd * _standard(self.mean / self.sd)[0]
        for k in range(1, order + 1):
            current, following = following, self.mean * following + k * self.sd * self.sd * current
        return current

    def variance(self) -> float:
        return self.sd * self.sd * _standard(self.mean / self.sd)[1]

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        def excess(centre: float) -> float:
            gain, variance = _standard(centre)
            return (centre + gain) / math.sqrt(variance) - mean / sd

        centre = root(excess, 0.0, mean / sd) if excess(0.0) < 0 else 0.0
        spread = mean / (centre + _standard(centre)[0])
        return cls(mean=centre * spread, sd=spread)

    def _bumps(self) -> tuple[Bump, ...]:
        return (Bump(1.0, float(self.mean), math.sqrt(self.variance())),)


def _standard(centre: float) -> tuple[float, float]:
    """What the cut adds to the mean of a normal with sd 1, and the variance that it leaves."""
    gain = math.exp(-centre * centre / 2 - LOG_ROOT_TWO_PI) / float(special.ndtr(centre))
    return gain, 1 - gain * (centre + gain)

"""The lognormal law."""

from __future__ import annotations

import math
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np
from scipy import special

from sojourn._errors import InputError
from sojourn._fields import Positive, PositiveTime, spelling
from sojourn._laws.base import Bump, ContinuousLaw
from sojourn._types import Floats
from sojourn_plugins.distributions._shared import LOG_ROOT_TWO_PI, exp_or_infinity, one_bump, times


@attrs.frozen(kw_only=True)
class Lognormal(ContinuousLaw):
    """Given by `mu` and `sigma`, of the time's logarithm, or by `mean` and `sd`, of the time itself."""

    dist: ClassVar[str] = "lognormal"
    mu: float | None = None
    sigma: Positive | None = None
    mean: PositiveTime | None = None
    sd: PositiveTime | None = None

    def check(self) -> None:
        spelling(self, "mu sigma", "mean sd")
        mu, sigma = self._standard
        if not (abs(mu) < 700 and sigma > 0):
            raise InputError(
                "the parameters are too extreme to compute with",
                fix="mu and sigma describe the logarithm of the time; for the time itself, give mean and sd.",
            )

    @cached_property
    def _standard(self) -> tuple[float, float]:
        """mu and sigma, however they were given."""
        if self.mu is None or self.sigma is None:
            return _matching(self.mean or math.nan, self.sd or math.nan)
        return self.mu, self.sigma

    def _score(self, t: Floats) -> Floats:
        mu, sigma = self._standard
        with np.errstate(divide="ignore"):
            return np.asarray((np.log(times(t)) - mu) / sigma)

    def cdf(self, t: Floats) -> Floats:
        return np.asarray(special.ndtr(self._score(t)))

    def sf(self, t: Floats) -> Floats:
        return np.asarray(special.ndtr(-self._score(t)))

    def logsf(self, t: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-self._score(t)))

    def pdf(self, t: Floats) -> Floats:
        return np.exp(self.logpdf(t))

    def logpdf(self, t: Floats) -> Floats:
        mu, sigma = self._standard
        z = self._score(t)
        return -z * (z / 2 + sigma) - (mu + math.log(sigma) + LOG_ROOT_TWO_PI)

    def ppf(self, p: Floats) -> Floats:
        mu, sigma = self._standard
        return np.asarray(np.exp(mu + sigma * special.ndtri(p)))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(*self._standard, size)

    def moment(self, order: int) -> float:
        mu, sigma = self._standard
        return exp_or_infinity(order * (mu + order * sigma * sigma / 2))

    def variance(self) -> float:
        sigma = self._standard[1]
        return -self.moment(2) * math.expm1(-sigma * sigma)

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        mu, sigma = _matching(mean, sd)
        return cls(mu=mu, sigma=sigma)

    def _bumps(self) -> tuple[Bump, ...]:
        mu, sigma = self._standard
        return one_bump(self, math.exp(mu - sigma * sigma))


def _matching(mean: float, sd: float) -> tuple[float, float]:
    spread = math.log1p((sd / mean) * (sd / mean))
    return math.log(mean) - spread / 2, math.sqrt(spread)

"""The Weibull law."""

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
from sojourn_plugins.distributions._shared import exp_or_infinity, log_power, one_bump, root, times

_SERIES = [float(special.zeta(n)) * (2**n - 2) / n for n in range(2, 20)]


@attrs.frozen(kw_only=True)
class Weibull(ContinuousLaw):
    """Given by `shape` with `scale` or `coefficient`, or by `mean` and `sd`.

    F(t) = 1 − exp(−(t / scale)^shape) = 1 − exp(−coefficient · t^shape).
    """

    dist: ClassVar[str] = "weibull"
    shape: Positive | None = None
    scale: PositiveTime | None = None
    coefficient: Positive | None = None
    mean: PositiveTime | None = None
    sd: PositiveTime | None = None

    def check(self) -> None:
        spelling(self, "shape scale", "shape coefficient", "mean sd")
        if not 0 < self._standard[1] < math.inf:
            raise InputError("the parameters are too far apart to compute with", fix="Give shape and scale.")

    @cached_property
    def _standard(self) -> tuple[float, float]:
        """The shape and the scale, however they were given."""
        if self.shape is None:
            return _matching(self.mean or math.nan, self.sd or math.nan)
        if self.coefficient is None:
            return self.shape, float(self.scale or math.nan)
        return self.shape, exp_or_infinity(-math.log(self.coefficient) / self.shape)

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(self.logsf(t))

    def sf(self, t: Floats) -> Floats:
        return np.exp(self.logsf(t))

    def logsf(self, t: Floats) -> Floats:
        shape, scale = self._standard
        with np.errstate(over="ignore"):
            return np.asarray(-((times(t) / scale) ** shape))

    def pdf(self, t: Floats) -> Floats:
        return np.exp(self.logpdf(t))

    def logpdf(self, t: Floats) -> Floats:
        shape, scale = self._standard
        rise = log_power(np.minimum(times(t) / scale, 1e300), shape - 1)
        return np.asarray(math.log(shape) - math.log(scale) + rise + self.logsf(t))

    def ppf(self, p: Floats) -> Floats:
        shape, scale = self._standard
        with np.errstate(divide="ignore"):
            return np.asarray(scale * (-np.log1p(np.negative(p))) ** (1 / shape))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        shape, scale = self._standard
        return np.asarray(scale * rng.standard_exponential(size) ** (1 / shape))

    def moment(self, order: int) -> float:
        shape, scale = self._standard
        return exp_or_infinity(order * math.log(scale) + math.lgamma(1 + order / shape))

    def variance(self) -> float:
        return -self.moment(2) * math.expm1(-_log_spread(1 / self._standard[0]))

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        shape, scale = _matching(mean, sd)
        return cls(shape=shape, scale=scale)

    def _bumps(self) -> tuple[Bump, ...]:
        shape, scale = self._standard
        return one_bump(self, scale * max(1 - 1 / shape, 0.0) ** (1 / shape))


def _log_spread(x: float) -> float:
    """log(E[T²] / E[T]²) for the shape 1 / x. The series avoids a cancellation for large shapes."""
    if x < 0.05:
        return math.fsum(term * (-x) ** n for n, term in enumerate(_SERIES, 2))
    return math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x)


def _matching(mean: float, sd: float) -> tuple[float, float]:
    variation = min(max(sd / mean, 1e-150), 1e150)
    wanted = math.log1p(variation * variation)
    x = root(lambda x: _log_spread(x) - wanted, 0.0, wanted + 2 * math.sqrt(wanted))
    return 1 / x, mean * math.exp(-math.lgamma(1 + x))

"""The gamma law, and the Erlang law, whose shape is whole."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Annotated, ClassVar, Self

import attrs
import numpy as np
from scipy import special

from sojourn._errors import InputError
from sojourn._fields import Kind, Positive, PositiveRate, PositiveTime, spelling
from sojourn._laws.base import Bump, ContinuousLaw, Law
from sojourn._numerics.exponential_sums import one_minus_exp
from sojourn._types import Complexes, Floats
from sojourn_plugins.distributions._shared import LOG_ROOT_TWO_PI, log_power, one_bump, times

_HUGE_SHAPE = 2e5
"""Beyond it SciPy's series stops too soon, and its CDF is off by up to 2e-6."""


class _GammaFamily(ContinuousLaw):
    @property
    def _standard(self) -> tuple[float, float]:
        """The shape and the scale, however they were given."""
        raise NotImplementedError

    def cdf(self, t: Floats) -> Floats:
        shape, scale = self._standard
        if shape > _HUGE_SHAPE:
            return _narrow_tail(shape, times(t) / scale, -1)
        return np.asarray(special.gammainc(shape, times(t) / scale))

    def sf(self, t: Floats) -> Floats:
        shape, scale = self._standard
        if shape > _HUGE_SHAPE:
            return _narrow_tail(shape, times(t) / scale, 1)
        return np.asarray(special.gammaincc(shape, times(t) / scale))

    def logsf(self, t: Floats) -> Floats:
        shape, scale = self._standard
        t = np.asarray(times(t))
        survival = self.sf(t)
        with np.errstate(divide="ignore"):
            result = np.asarray(np.log(survival))
        early = survival > 0.99
        result[early] = np.log1p(-self.cdf(t[early]))
        late = (survival < 1e-290) & np.isfinite(t)
        if late.any():
            result[late] = self.logpdf(t[late]) + np.log(t[late] / _tail_fraction(shape, t[late] / scale))
        return result

    def pdf(self, t: Floats) -> Floats:
        return np.exp(self.logpdf(t))

    def logpdf(self, t: Floats) -> Floats:
        shape, scale = self._standard
        x = np.minimum(times(t) / scale, 1e300)
        if shape < 100:
            return np.asarray(log_power(x, shape - 1) - x - (math.lgamma(shape) + math.log(scale)))
        # About the mean, with Stirling's series: the plain formula's large terms would cancel.
        y = x / shape
        constant = LOG_ROOT_TWO_PI + math.log(shape) / 2 + math.log(scale)
        constant += (1 / 12 - (1 / 360 - 1 / 1260 / shape / shape) / shape / shape) / shape
        return np.asarray(log_power(y, shape - 1) - shape * (y - 1) - constant)

    def ppf(self, p: Floats) -> Floats:
        shape, scale = self._standard
        return np.asarray(scale * special.gammaincinv(shape, p))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(*self._standard, size)

    def moment(self, order: int) -> float:
        shape, scale = self._standard
        return math.prod(((shape + k) * scale for k in range(order)), start=1.0)

    def variance(self) -> float:
        shape, scale = self._standard
        return shape * scale * scale

    def transform(self, s: Complexes) -> Complexes:
        return np.exp(-self._exponent(s))

    def survival_transform(self, s: Complexes) -> Complexes:
        return one_minus_exp(self._exponent(s)) / s

    def _exponent(self, s: Complexes) -> Complexes:
        """shape · log(1 + s · scale), part by part, because NumPy's complex log1p is inexact near 0."""
        shape, scale = self._standard
        x, y = s.real * scale, s.imag * scale
        result = np.empty(s.shape, dtype=complex)
        result.real = shape / 2 * np.log1p(x * (2 + x) + y * y)
        result.imag = shape * np.arctan2(y, 1 + x)
        return result

    def _bumps(self) -> tuple[Bump, ...]:
        shape, scale = self._standard
        if shape >= 2:
            return (Bump(1.0, (shape - 1) * scale, math.sqrt(shape) * scale),)
        return one_bump(self, max(shape - 1, 0.0) * scale)

    def _discounted(self, rate: float) -> tuple[float, Law]:
        shape, scale = self._standard
        return math.exp(-shape * math.log1p(rate * scale)), Gamma(
            shape=shape, scale=scale / (1 + rate * scale)
        )

    def _outlasts(self, rate: float, events: int) -> float:
        shape, scale = self._standard
        odds = rate * scale
        if odds < 1:
            return float(special.betainc(events, shape, odds / (1 + odds)))
        return float(special.betaincc(shape, events, 1 / (1 + odds)))


def _narrow_tail(shape: float, x: Floats, side: int) -> Floats:
    """The probability above x (side 1) or below it (side −1), by Temme's uniform expansion."""
    excess = np.clip((x - shape) / shape, -0.1, 0.1)  # Further out, the tails underflow.
    eta = excess * np.sqrt(np.polyval(2 / np.arange(19, 1, -1), -excess))
    series = np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta) - (1 / 540 + eta / 288) / shape
    rest = np.exp(-shape * eta * eta / 2 - LOG_ROOT_TWO_PI) / math.sqrt(shape) * series
    return np.asarray(special.ndtr(-side * eta * math.sqrt(shape)) + side * rest)


def _tail_fraction(shape: float, x: Floats) -> Floats:
    """x^shape · exp(−x) / Γ(shape, x), by Legendre's continued fraction, which is short far in the tail."""
    rest = np.zeros_like(x)
    for k in range(12, 0, -1):
        rest = k * (k - shape) / (x + 2 * k + 1 - shape - rest)
    return x + 1 - shape - rest


def _scale(shape: float, rate: float | None, scale: float | None, mean: float | None) -> float:
    return float(scale or (1 / rate if rate else (mean or math.nan) / shape))


@attrs.frozen(kw_only=True)
class Gamma(_GammaFamily):
    """Given by `shape` with `rate`, `scale` or `mean`, or by `mean` and `sd`."""

    dist: ClassVar[str] = "gamma"
    shape: Positive | None = None
    rate: PositiveRate | None = None
    scale: PositiveTime | None = None
    mean: PositiveTime | None = None
    sd: PositiveTime | None = None

    def check(self) -> None:
        spelling(self, "shape rate", "shape scale", "shape mean", "mean sd")
        if not all(0 < value < math.inf for value in self._standard):
            raise InputError(
                "the parameters are too far apart to compute with",
                fix="Check them, or write a bare time for a fixed delay.",
            )

    @cached_property
    def _standard(self) -> tuple[float, float]:
        ratio = (self.mean or math.nan) / (self.sd or math.nan)
        shape = self.shape or ratio * ratio or math.nan
        return shape, _scale(shape, self.rate, self.scale, self.mean)

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        return cls(shape=(mean / sd) ** 2, mean=mean)


class _Whole(Kind):
    def read(self, value: object, unit: str | None = None) -> int:
        number = super().read(value, unit)
        if not number.is_integer():
            raise InputError(f"{number:.12g} is not a whole number", fix='Round it, or use dist = "gamma".')
        return value if type(value) is int else int(number)


@attrs.frozen(kw_only=True)
class Erlang(_GammaFamily):
    """`shape` exponential stages in a row, given with their `rate` or `scale`, or the `mean` of the whole."""

    dist: ClassVar[str] = "erlang"
    shape: Annotated[int, _Whole(low=1)]
    rate: PositiveRate | None = None
    scale: PositiveTime | None = None
    mean: PositiveTime | None = None

    def check(self) -> None:
        spelling(self, "shape rate", "shape scale", "shape mean")

    @cached_property
    def _standard(self) -> tuple[float, float]:
        return float(self.shape), _scale(self.shape, self.rate, self.scale, self.mean)

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        return cls(shape=max(1, round((mean / sd) ** 2)), mean=mean)

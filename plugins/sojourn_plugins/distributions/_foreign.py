"""Distribution objects of scipy.stats as laws: frozen ones, and the newer random variables."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NoReturn

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._laws.atoms import NO_ATOMS, Atoms
from sojourn._laws.base import Law
from sojourn._types import Floats
from sojourn_plugins.distributions._empirical import Empirical
from sojourn_plugins.distributions._shared import times

NEGLIGIBLE = 1e-9
"""So much probability below zero is cut off; more is refused."""
_MOST_ATOMS = 1_000_000
_NEWER_NAMES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf"}


class Adapter(Law):
    """Answers from a scipy.stats object where it has the method, and numerically where it has not."""

    @property
    def _source(self) -> Any:
        raise NotImplementedError

    def _ask(self, method: str, x: Floats) -> Floats | None:
        function = getattr(self._source, method, None) or getattr(
            self._source, _NEWER_NAMES.get(method, ""), None
        )
        if function is None:
            return None
        with np.errstate(all="ignore"):
            return np.asarray(function(x), dtype=float)

    def check(self) -> None:
        if np.ndim(self._source.cdf(0.0)):
            raise InputError("the parameters are arrays", fix="Give one number for each.")
        if math.isnan(self._cut):
            raise InputError(
                "scipy.stats does not allow these parameters", fix="See the family's page in its manual."
            )
        _refuse_negative(self._cut)

    @cached_property
    def _cut(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._source.cdf(-1e-300))

    def cdf(self, t: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(np.clip((self._source.cdf(times(t)) - self._cut) / (1 - self._cut), 0.0, 1.0))

    def sf(self, t: Floats) -> Floats:
        value = self._ask("sf", times(t))
        return super().sf(t) if value is None else np.clip(value / (1 - self._cut), 0.0, 1.0)

    def pdf(self, t: Floats) -> Floats:
        value = self._ask("pdf", times(t))
        return super().pdf(t) if value is None else value / (1 - self._cut)

    def logpdf(self, t: Floats) -> Floats:
        value = self._ask("logpdf", times(t))
        return super().logpdf(t) if value is None else value - math.log1p(-self._cut)

    def logsf(self, t: Floats) -> Floats:
        value = self._ask("logsf", times(t))
        return super().logsf(t) if value is None else np.minimum(value - math.log1p(-self._cut), 0.0)

    def ppf(self, p: Floats) -> Floats:
        value = self._ask("ppf", self._cut + np.multiply(p, 1 - self._cut))
        return super().ppf(p) if value is None else times(value)

    def support(self) -> tuple[float, float]:
        low, high = self._source.support() if hasattr(self._source, "support") else super().support()
        return max(float(low), 0.0), float(high)

    @classmethod
    def guess(cls, mean: float, sd: float) -> None:
        return None


@attrs.frozen
class Foreign(Adapter):
    """Any object with a `cdf`. It has no name, so a file cannot hold it."""

    distribution: Any = attrs.field(eq=id)

    @property
    def _source(self) -> Any:
        return self.distribution

    def to_table(self) -> NoReturn:
        raise InputError(
            f"a model file cannot hold the distribution {self.distribution!r:.60}",
            fix="Use a named scipy.stats family, or make it a distribution plugin.",
        )


@attrs.frozen
class ContinuousForeign(Foreign):
    def atoms(self) -> Atoms:
        return NO_ATOMS


def tabulated(discrete: Any) -> Empirical:
    """A discrete distribution as its values and their probabilities."""
    family = getattr(discrete, "dist", discrete)
    low, high = map(float, discrete.support())
    if math.isnan(low):
        raise InputError(
            "scipy.stats does not allow these parameters", fix="See the family's page in its manual."
        )
    if hasattr(family, "xk"):
        values, weights = family.xk + (low - family.xk.min()), family.pk
    else:
        _refuse_negative(float(discrete.cdf(-1e-9)))
        low, count = low if low >= 0 else low % 1 if math.isfinite(low) else 0.0, 64
        while True:
            values = low + np.arange(min(count, high - low + 1))
            weights = discrete.pmf(values)
            if values[-1] >= high or (weights.sum() > 0.5 and weights[-1] < 1e-25):
                break
            if count > _MOST_ATOMS:
                raise InputError(
                    f"the discrete distribution has more than {_MOST_ATOMS:,} likely values",
                    fix="Use a continuous family.",
                )
            count *= 2
    _refuse_negative(float(weights[values < 0].sum()))
    kept = (values >= 0) & (weights > 0)
    return Empirical(values[kept].astype(float), weights[kept].astype(float))


def _refuse_negative(share: float) -> None:
    if share > NEGLIGIBLE:
        raise InputError(
            f"the law gives negative times a probability of {share:.3g}",
            fix='Raise `loc`, or use a law of positive times, such as dist = "normal", which is cut at zero.',
        )

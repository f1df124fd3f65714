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
_STEPS = np.arange(-18, 21) / 5
_TAIL_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_TAIL_WEIGHTS = _TAIL_NODES * (1 + np.exp(-_STEPS)) / 5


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
        if value is None:
            return super().sf(t)
        result = np.asarray(np.clip(value / (1 - self._cut), 0.0, 1.0))
        far = (result < 1e-3) & np.isfinite(t)
        if far.any() and self._tail_is_rounded:
            result[far] = self._integrated_tail(np.asarray(t, dtype=float)[far])
        return result

    @cached_property
    def _tail_is_rounded(self) -> bool:
        """Many families, fisk among them, take their tail as 1 − cdf, which hides a heavy tail's moments."""
        far = self._ask("ppf", 1 - np.array([1e-4, 1.37e-11, 0.71e-11]))
        if far is None or not np.isfinite(far).all() or self.support()[1] < math.inf or len(self.atoms()):
            return False
        far = far * 1.003  # Off the quantiles, where the rounding cancels.
        integral = self._integrated_tail(far) * (1 - self._cut)
        with np.errstate(all="ignore"):
            gap = np.abs(np.asarray(self._ask("sf", far)) / integral - 1)
        return bool(gap[0] < 1e-9 < gap[1:].max())

    def _integrated_tail(self, t: Floats) -> Floats:
        """The density's integral beyond each t, by a double-exponential rule in log t."""
        with np.errstate(all="ignore"):
            decay = (self.logpdf(t) - self.logpdf(t * 1.001)) / math.log(1.001) - 1
            width = 1 / np.maximum(decay, 0.01)
            x = t[:, None] * np.exp(width[:, None] * _TAIL_NODES)
            terms = np.nan_to_num(np.exp(self.logpdf(x) + np.log(x)), posinf=0.0)
        return np.asarray(np.nan_to_num(width * (terms @ _TAIL_WEIGHTS)))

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

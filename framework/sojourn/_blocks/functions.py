"""States defined by Python functions: the kernel Q(t), and the branch e(t)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from sojourn._errors import InputError, located
from sojourn._fields import PROBABILITY, SUM_TOLERANCE, normalised
from sojourn._laws.base import Law
from sojourn._rules import ByFunction, Choice
from sojourn._types import Floats

_LADDER = np.concatenate([[0.0], 2.0 ** np.arange(-40, 40, 0.25), 2.0 ** np.arange(40, 1000, 8)])
_TAIL = 10.0 ** -np.arange(3, 10)
_LEVELS = np.concatenate([_TAIL, np.linspace(0.002, 0.998, 250), 1 - _TAIL])


@attrs.frozen
class OnArrays:
    """A function of time that takes and returns arrays, even if it was written for one number."""

    function: Callable[[Any], Any]
    takes_arrays: bool

    @classmethod
    def of(cls, function: Callable[[Any], Any], probes: Floats) -> OnArrays:
        one_by_one, at_once = cls(function, False), cls(function, True)
        wanted = one_by_one(probes)
        try:
            agrees = np.allclose(
                at_once(probes)[known := ~np.isnan(wanted)], wanted[known], rtol=1e-12, atol=1e-15
            )
        except Exception:  # A function of one number may fail on an array in any way.
            agrees = False
        return at_once if agrees else one_by_one

    def __call__(self, t: ArrayLike) -> Floats:
        times = np.asarray(t, dtype=float)
        flat = times.ravel()
        with np.errstate(all="ignore"):
            values = self.function(flat.copy()) if self.takes_arrays else [self._at(time) for time in flat]
        return np.broadcast_to(np.asarray(values, dtype=float), flat.shape).reshape(times.shape).copy()

    def _at(self, time: np.float64) -> float:
        try:
            return float(self.function(time))
        except ArithmeticError:
            return math.nan
        except (TypeError, ValueError, IndexError) as error:
            if time == 0 and isinstance(error, ValueError):  # Such as log(0).
                return math.nan
            raise InputError(
                f"the function fails at t = {time:g}: {error}",
                fix="It should take a time and return a number.",
            ) from error


@attrs.frozen
class KernelLaw(Law):
    """The holding time for one destination: Q(t) / Q(∞). Q is constant from `settled` on."""

    kernel: OnArrays
    limit: float
    settled: float

    def cdf(self, t: Floats) -> Floats:
        values = self.kernel(np.clip(t, 0.0, self.settled)) / self.limit
        return np.clip(np.nan_to_num(values), 0.0, 1.0)


def kernel_rule(kernel: Mapping[str, Callable[[Any], Any]]) -> Choice:
    laws = []
    for destination, function in kernel.items():
        with located(destination):
            laws.append(_kernel_law(function))
    try:
        return Choice(normalised(law.limit for law in laws), tuple(laws))
    except InputError as error:
        raise InputError(f"as t grows without bound, {error.cause}", fix=error.fix) from None


def _kernel_law(function: Callable[[Any], Any]) -> KernelLaw:
    kernel = OnArrays.of(function, _LADDER[100:300:9])
    values = kernel(_LADDER)
    # Formulas such as t² exp(−t) overflow long after they have settled.
    times, values = _LADDER[np.isfinite(values)], values[np.isfinite(values)]
    if not len(values) or values.min() < -1e-12 or values.max() > 1 + SUM_TOLERANCE:
        raise InputError("the function is not between 0 and 1", fix="Q(t) is P(next state, stay ≤ t).")
    falls = np.flatnonzero(np.diff(values) < -SUM_TOLERANCE)
    if len(falls):
        raise InputError(f"the function falls after t = {times[falls[0]]:g}", fix="Q(t) must never decrease.")
    return KernelLaw(kernel, max(float(values[-1]), 0.0), float(times[-1]))


@attrs.frozen
class _Constant:
    chance: float

    def __call__(self, t: object) -> float:
        return self.chance


@attrs.frozen
class _Component:
    """One destination's chance, from a function that returns a name or a table of probabilities."""

    function: Callable[[Any], Any]
    destination: str

    def __call__(self, t: object) -> Any:
        return _as_chances(self.function(t)).get(self.destination, 0.0)


def _as_chances(branch: object) -> Mapping[str, Any]:
    if isinstance(branch, str):
        return {branch: 1.0}
    if not isinstance(branch, Mapping):
        raise InputError(
            f"the function returns {branch!r:.60}", fix='Return a table such as {"a": p, "b": 1 - p}.'
        )
    return branch


def branch_rule(law: Law, branch: Any) -> tuple[ByFunction, tuple[str, ...]]:
    """The rule and its destinations, from a function for each destination or one function for all."""
    probes = np.unique(law.ppf(_LEVELS))
    if callable(branch):
        branch = {name: _Component(branch, name) for time in probes for name in _as_chances(branch(time))}
    chances = []
    for destination, function in branch.items():
        with located(destination):
            chance = function if callable(function) else _Constant(PROBABILITY.read(function))
            chances.append(OnArrays.of(chance, probes))
    for time, values in zip(probes, np.array([chance(probes) for chance in chances]).T, strict=True):
        try:
            normalised(PROBABILITY.read(round(value, 12)) for value in values.tolist())
        except InputError as error:
            raise InputError(f"after a stay of {time:.6g}, {error.cause}", fix=error.fix) from None
    return ByFunction(law, tuple(chances)), tuple(branch)

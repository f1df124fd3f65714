"""What is left of a time that has already run for a while."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from sojourn._laws.atoms import SAME_TIME, Atoms
from sojourn._laws.base import AtomicLaw, Law
from sojourn._laws.shifted import Shifted
from sojourn._laws.simple import Exponential
from sojourn._types import Floats


def log_survival(law: Law, t: float) -> float:
    return float(law.logsf(np.array([t]))[0])


def residual(law: Law, elapsed: float) -> Law:
    """The law of T − elapsed given T > elapsed, which must be possible."""
    if isinstance(law, Exponential):
        return law
    if isinstance(law, Shifted):
        if elapsed < law.shift:
            return Shifted(law.law, law.shift - elapsed)
        return residual(law.law, elapsed - law.shift)
    left = Residual(law, elapsed)
    return AtomicLaw(left.atoms()) if left.atoms().mass > 1 - 1e-14 else left


class Residual(Law):
    def __init__(self, law: Law, elapsed: float) -> None:
        self.law = law
        self.elapsed = elapsed
        self._log_survived = log_survival(law, elapsed)

    def logsf(self, t: Floats) -> Floats:
        return np.minimum(self.law.logsf(t + self.elapsed) - self._log_survived, 0.0)

    def sf(self, t: Floats) -> Floats:
        return np.exp(self.logsf(t))

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(self.logsf(t))

    def moment(self, order: int) -> float:
        return math.inf if math.isinf(self.law.moment(order)) else super().moment(order)

    def support(self) -> tuple[float, float]:
        low, high = self.law.support()
        return max(low - self.elapsed, 0.0), high - self.elapsed

    def breakpoints(self) -> tuple[float, ...]:
        return tuple(point - self.elapsed for point in self.law.breakpoints() if point > self.elapsed)

    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        atoms = self.law.atoms()
        later = atoms.times > self.elapsed * (1 + SAME_TIME)
        return Atoms(
            atoms.times[later] - self.elapsed, np.exp(np.log(atoms.weights[later]) - self._log_survived)
        )

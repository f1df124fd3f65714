"""The law of a waiting time. An author gives the CDF; all else has a numerical fallback."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import attrs
import numpy as np

from sojourn._fields import Kind, Parameterised, readers
from sojourn._laws.atoms import NO_ATOMS, Atoms
from sojourn._laws.mesh import Mesh
from sojourn._laws.shape import Shape
from sojourn._types import Complexes, Floats


class Bump(NamedTuple):
    """A share of a law's probability, where it peaks and how wide it is. An atom has no width."""

    mass: float
    position: float
    width: float


class Law(Parameterised, ABC):
    """A distribution on [0, ∞). Subclasses are frozen attrs classes whose fields are the file's keys.

    Methods take NumPy arrays of times t ≥ 0, of any shape, and return arrays of that shape.
    """

    dist: ClassVar[str] = ""
    """The law's name in a model file."""

    @abstractmethod
    def cdf(self, t: Floats) -> Floats:
        """P(T ≤ t)."""

    def sf(self, t: Floats) -> Floats:
        """P(T > t). An exact formula keeps the digits of the far tail."""
        return 1 - self.cdf(t)

    def pdf(self, t: Floats) -> Floats:
        """The density of the continuous part."""
        return self._shape.density(np.asarray(t, dtype=float))

    def logpdf(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(t))

    def logsf(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.sf(t))

    def ppf(self, p: Floats) -> Floats:
        """The least t with P(T ≤ t) ≥ p."""
        return self._shape.quantile(np.asarray(p, dtype=float))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.ppf(rng.random(size))

    def moment(self, order: int) -> float:
        """E[T^order], which may be infinite."""
        return self._shape.moment(order)

    def variance(self) -> float:
        second = self.moment(2)
        if math.isinf(second):
            return math.inf
        mean = self.moment(1)
        variance = second - mean * mean
        return variance if variance > 1e-4 * second else self._shape.spread_about(mean)

    def transform(self, s: Complexes) -> Complexes:
        """E[exp(−sT)] for a one-dimensional array with Re s > 0."""
        return 1 - s * self.survival_transform(s)

    def survival_transform(self, s: Complexes) -> Complexes:
        """(1 − transform(s)) / s, without the subtraction that loses its digits near s = 0."""
        return self._shape.survival_transform(s)

    def support(self) -> tuple[float, float]:
        """Times below and above which the law has no probability."""
        return 0.0, math.inf

    def breakpoints(self) -> tuple[float, ...]:
        """Times inside the support where the density jumps or has a corner. Others are searched for."""
        return ()

    def atoms(self) -> Atoms:
        """The times that have a probability of their own. By default the CDF is searched for jumps."""
        return self._shape.mesh.atoms

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self | None:
        """A start for fitting, whose given fields are the free parameters; None if it cannot be fitted."""
        required = [f.name for f in attrs.fields(cls) if f.default is attrs.NOTHING] if attrs.has(cls) else []
        start = {}
        for name in required:
            kind = readers(cls).get(name)
            if not isinstance(kind, Kind):
                return None
            start[name] = (kind.low + kind.high) / 2 if kind.high < math.inf else mean**kind.dimension
        return cls(**start) if start else None

    def shifted(self, shift: float) -> Law:
        """This law after a fixed delay."""
        from sojourn._laws.shifted import Shifted

        return Shifted(self, shift)

    def _bumps(self) -> tuple[Bump, ...]:
        """Where the law is concentrated, which tells a solver the shortest time scale to resolve."""
        atoms = self.atoms()
        jumps = [Bump(atoms.mass, float(atoms.times[-1]), 0.0)] if len(atoms) else []
        return (*jumps, Bump(1 - atoms.mass, *self._shape.peak)) if atoms.mass < 1 - 1e-14 else tuple(jumps)

    def _discounted(self, rate: float) -> tuple[float, Law] | None:
        """The chance of beating an exponential clock and the law given that, where closed forms exist."""
        return None

    def _outlasts(self, rate: float, events: int) -> float:
        """The chance that `events` Poisson events come first."""
        return self._shape.outlasts(rate, events)

    def _transforms(self, s: Complexes) -> tuple[Complexes, Complexes]:
        """`transform` and `survival_transform`, for the price of one where the first is derived."""
        survival = self.survival_transform(s)
        derived = type(self).transform is Law.transform
        return 1 - s * survival if derived else self.transform(s), survival

    @cached_property
    def _shape(self) -> Shape:
        declares_atoms = type(self).atoms is not Law.atoms
        atoms = self.atoms() if declares_atoms else None
        return Shape(Mesh.resolving(self.cdf, self.sf, self.support(), self.breakpoints(), atoms))


class ContinuousLaw(Law):
    """A law that is known to have no atoms."""

    def atoms(self) -> Atoms:
        return NO_ATOMS


class DiscreteLaw(Law):
    """A law that is all atoms. A subclass gives `atoms`, and should cache them."""

    @abstractmethod
    def atoms(self) -> Atoms: ...

    def cdf(self, t: Floats) -> Floats:
        return np.minimum(self.atoms().up_to(t), 1.0)

    def sf(self, t: Floats) -> Floats:
        return np.minimum(self.atoms().beyond(t), 1.0)

    def pdf(self, t: Floats) -> Floats:
        return np.zeros(np.shape(t))

    def ppf(self, p: Floats) -> Floats:
        times, weights = self.atoms().times, self.atoms().weights
        return times[
            np.minimum(np.searchsorted(np.cumsum(weights), np.multiply(p, 1 - 1e-13)), len(times) - 1)
        ]

    def moment(self, order: int) -> float:
        return float(self.atoms().weights @ self.atoms().times ** order)

    def variance(self) -> float:
        return float(self.atoms().weights @ (self.atoms().times - self.moment(1)) ** 2)

    def transform(self, s: Complexes) -> Complexes:
        return self.atoms().transform(s)

    def survival_transform(self, s: Complexes) -> Complexes:
        return self.atoms().survival_transform(s)

    def support(self) -> tuple[float, float]:
        return float(self.atoms().times[0]), float(self.atoms().times[-1])

    def _bumps(self) -> tuple[Bump, ...]:
        return (Bump(1.0, self.support()[1], 0.0),)

    def _discounted(self, rate: float) -> tuple[float, Law] | None:
        times, weights = self.atoms().times, self.atoms().weights
        kept = weights * np.exp(-rate * (times - times[0]))
        chance = float(kept.sum()) * math.exp(-rate * times[0])
        return chance, self if len(times) == 1 else AtomicLaw(Atoms(times, kept / kept.sum()))

    def _outlasts(self, rate: float, events: int) -> float:
        from scipy.special import gammainc

        return float(self.atoms().weights @ gammainc(events, rate * self.atoms().times))


class AtomicLaw(DiscreteLaw):
    """Given atoms as a law."""

    def __init__(self, atoms: Atoms) -> None:
        self._atoms = atoms

    def atoms(self) -> Atoms:
        return self._atoms

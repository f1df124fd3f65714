"""A law whose numbers are in another unit than the model's: the `unit` key."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import attrs
import numpy as np

from sojourn._fields import Kind
from sojourn._laws.atoms import Atoms
from sojourn._laws.base import Bump, Law
from sojourn._laws.reading import reader_of, values_of
from sojourn._laws.shifted import Shifted
from sojourn._laws.simple import Exponential, Fixed, Uniform
from sojourn._types import Complexes, Floats
from sojourn._units import Quantity, convert


@attrs.frozen
class Scaled(Law):
    """`law`, which counts in `unit`, seen from a model that counts in `model_unit`."""

    law: Law
    unit: str
    model_unit: str = "h"

    def in_unit(self, unit: str) -> Self:
        return self if unit == self.model_unit else attrs.evolve(self, model_unit=unit)

    @cached_property
    def _factor(self) -> float:
        return float(convert(1.0, self.unit, self.model_unit))

    def cdf(self, t: Floats) -> Floats:
        return self.law.cdf(np.divide(t, self._factor))

    def sf(self, t: Floats) -> Floats:
        return self.law.sf(np.divide(t, self._factor))

    def logsf(self, t: Floats) -> Floats:
        return self.law.logsf(np.divide(t, self._factor))

    def pdf(self, t: Floats) -> Floats:
        return self.law.pdf(np.divide(t, self._factor)) / self._factor

    def ppf(self, p: Floats) -> Floats:
        return self.law.ppf(p) * self._factor

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.law.sample(rng, size) * self._factor

    def moment(self, order: int) -> float:
        return self.law.moment(order) * self._factor**order

    def variance(self) -> float:
        return self.law.variance() * self._factor**2

    def transform(self, s: Complexes) -> Complexes:
        return self.law.transform(s * self._factor)

    def survival_transform(self, s: Complexes) -> Complexes:
        return self.law.survival_transform(s * self._factor) * self._factor

    def support(self) -> tuple[float, float]:
        low, high = self.law.support()
        return low * self._factor, high * self._factor

    def breakpoints(self) -> tuple[float, ...]:
        return tuple(point * self._factor for point in self.law.breakpoints())

    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms(self.law.atoms().times * self._factor, self.law.atoms().weights)

    def _bumps(self) -> tuple[Bump, ...]:
        return tuple(
            Bump(mass, at * self._factor, width * self._factor) for mass, at, width in self.law._bumps()
        )

    def _discounted(self, rate: float) -> tuple[float, Law] | None:
        inner = self.law._discounted(rate * self._factor)
        return inner and (inner[0], attrs.evolve(self, law=inner[1]))

    def _outlasts(self, rate: float, events: int) -> float:
        return self.law._outlasts(rate * self._factor, events)


def quantity(number: float, kind: Kind, unit: str) -> float:
    """A time or a rate that counts in `unit` in any model."""
    if isinstance(number, Quantity) or not kind.dimension:
        return number
    return Quantity(f"{number!r}".removesuffix(".0") + (" " if kind.dimension > 0 else "/") + unit)


def with_unit(law: Law, unit: str) -> Law:
    """The law whose bare numbers count in `unit` in any model."""
    if isinstance(law, Scaled):
        return law
    law = law.in_unit(unit)
    # Solvers have exact methods for these, and know them by their class.
    if type(law) in (Exponential, Fixed, Uniform):
        return type(law)(
            **{key: quantity(value, reader_of(type(law), key), unit) for key, value in values_of(law).items()}
        )
    if isinstance(law, Shifted) and isinstance(law.law, Scaled):
        inner = law.law
        return Scaled(inner.law.shifted(convert(law.shift, unit, inner.unit)), inner.unit)
    return Scaled(law, unit)

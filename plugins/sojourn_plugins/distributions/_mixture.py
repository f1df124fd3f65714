"""A law that is one of several, drawn by weight."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar, TypeVar, cast

import attrs
import numpy as np

from sojourn._errors import InputError, located
from sojourn._fields import Probability, normalised
from sojourn._laws.atoms import Atoms
from sojourn._laws.base import Bump, Law
from sojourn._laws.reading import LawLike, as_law
from sojourn._types import Complexes, Floats

_Value = TypeVar("_Value", float, Floats, Complexes)


@attrs.frozen(cache_hash=True)
class Mixture(Law):
    """Each of the `components` with the probability that `weights` gives it."""

    dist: ClassVar[str] = "mixture"
    weights: Sequence[Probability]
    components: Sequence[LawLike]

    def check(self) -> None:
        if len(self.weights) != len(self.components):
            raise InputError(
                f"there are {len(self.weights)} weights for {len(self.components)} components",
                key="weights",
                fix="Give one weight for each component.",
            )
        with located("weights"):
            normalised(self.weights)

    @cached_property
    def _parts(self) -> list[tuple[float, Law]]:
        pairs = zip(normalised(self.weights), self.components, strict=True)
        return [(weight, as_law(law)) for weight, law in pairs if weight]

    def _average(self, value: Callable[[Law], _Value]) -> _Value:
        return cast("_Value", sum(weight * value(law) for weight, law in self._parts))

    def _log_average(self, logarithm: Callable[[Law], Floats]) -> Floats:
        return np.asarray(np.logaddexp.reduce([math.log(w) + logarithm(law) for w, law in self._parts]))

    def cdf(self, t: Floats) -> Floats:
        return np.minimum(self._average(lambda law: law.cdf(t)), 1.0)

    def sf(self, t: Floats) -> Floats:
        return np.minimum(self._average(lambda law: law.sf(t)), 1.0)

    def pdf(self, t: Floats) -> Floats:
        return self._average(lambda law: law.pdf(t))

    def logpdf(self, t: Floats) -> Floats:
        return self._log_average(lambda law: law.logpdf(t))

    def logsf(self, t: Floats) -> Floats:
        return np.minimum(self._log_average(lambda law: law.logsf(t)), 0.0)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        drawn = rng.choice(len(self._parts), size, p=[weight for weight, _ in self._parts])
        result = np.empty(size)
        for index, (_, law) in enumerate(self._parts):
            places = np.flatnonzero(drawn == index)
            result[places] = law.sample(rng, len(places))
        return result

    def moment(self, order: int) -> float:
        return self._average(lambda law: law.moment(order))

    def variance(self) -> float:
        mean = self.moment(1)
        if math.isinf(mean):
            return math.inf
        return self._average(lambda law: law.variance() + (law.moment(1) - mean) ** 2)

    def transform(self, s: Complexes) -> Complexes:
        return self._average(lambda law: law.transform(s))

    def survival_transform(self, s: Complexes) -> Complexes:
        return self._average(lambda law: law.survival_transform(s))

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(law.support() for _, law in self._parts), strict=True)
        return min(lows), max(highs)

    def breakpoints(self) -> tuple[float, ...]:
        low, high = self.support()
        points = {point for _, law in self._parts for point in (*law.support(), *law.breakpoints())}
        return tuple(sorted(point for point in points if low < point < high))

    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms.gather(
            np.concatenate([law.atoms().times for _, law in self._parts]),
            np.concatenate([weight * law.atoms().weights for weight, law in self._parts]),
        )

    @classmethod
    def guess(cls, mean: float, sd: float) -> None:
        return None

    def _bumps(self) -> tuple[Bump, ...]:
        return tuple(bump._replace(mass=w * bump.mass) for w, law in self._parts for bump in law._bumps())

    def _discounted(self, rate: float) -> tuple[float, Law] | None:
        chances, laws = [], []
        for weight, law in self._parts:
            discounted = law._discounted(rate)
            if discounted is None:
                return None
            chances.append(weight * discounted[0])
            laws.append(discounted[1])
        total = math.fsum(chances)
        return total, Mixture([chance / total for chance in chances], laws) if total else self

    def _outlasts(self, rate: float, events: int) -> float:
        return self._average(lambda law: law._outlasts(rate, events))

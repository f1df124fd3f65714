"""Measures, other than a law's continuous part, that can be listed after a delay."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from sojourn._laws.atoms import SAME_TIME, Atoms
from sojourn._laws.base import Law
from sojourn._laws.shifted import Shifted
from sojourn._types import Complexes, Floats

MILD = 1.6
"""A curve that starts like tᵃ with a power above this needs no special care."""
CUSP_ERROR = 2e-10

_EULER_DAMPING, _EULER_PLAIN, _EULER_AVERAGED = 24.0, 36, 20
_EULER_WEIGHTS = np.concatenate(
    [
        [0.5],
        np.ones(_EULER_PLAIN - 1),
        np.cumsum([math.comb(_EULER_AVERAGED, k) for k in range(_EULER_AVERAGED + 1)])[::-1]
        / 2**_EULER_AVERAGED,
    ]
) * (-1.0) ** np.arange(_EULER_PLAIN + _EULER_AVERAGED + 1)


class Measure(Protocol):
    @property
    def mass(self) -> float: ...
    @property
    def reach(self) -> float: ...
    def cdf(self, since: Floats, now: Floats) -> Floats: ...
    def transform(self, s: Complexes) -> Complexes: ...


@attrs.frozen(eq=False)
class Stairs:
    """Atoms that are looked up rather than multiplied out."""

    atoms: Atoms

    @property
    def mass(self) -> float:
        return self.atoms.mass

    @property
    def reach(self) -> float:
        return float(self.atoms.times[-1])

    def cdf(self, since: Floats, now: Floats) -> Floats:
        return self.atoms.up_to(since + SAME_TIME * (now - since))

    def transform(self, s: Complexes) -> Complexes:
        return self.atoms.transform(s)


@attrs.frozen(slots=False)
class Cusp:
    """The sum of a few times whose densities are infinite at their start; it starts like t^power.

    It is damped by exp(−fade·t), which keeps that start and removes any later corner, so that Euler's
    inversion gives its CDF at any scale.
    """

    laws: tuple[Law, ...] = attrs.field(eq=lambda laws: tuple(sorted(map(id, laws))))
    delay: float
    power: float = attrs.field(eq=False)
    fade: float = attrs.field(eq=False)

    @classmethod
    def of(cls, law: Law) -> Cusp | None:
        law, delay = (law.law, float(law.shift)) if isinstance(law, Shifted) else (law, 0.0)
        if law.support()[0] or len(law.atoms()):
            return None
        early, earlier = law.cdf(float(law.ppf(np.array([1e-4]))[0]) * np.array([1.0, 0.01]))
        power = math.log(early / earlier) / math.log(100) if early > earlier > 0 else math.inf
        peaks = (bump.position for bump in law._bumps() if bump.position > 2 * bump.width)
        smooth_until = min(law.support()[1], math.inf, *law.breakpoints(), *peaks)
        return cls((law,), delay, power, 30 / smooth_until) if power < MILD else None

    def then(self, other: Cusp) -> Cusp:
        return Cusp(
            self.laws + other.laws,
            self.delay + other.delay,
            self.power + other.power,
            max(self.fade, other.fade),
        )

    @cached_property
    def mass(self) -> float:
        return float(self._undelayed(np.zeros(1, dtype=complex))[0].real) if self.fade else 1.0

    @property
    def reach(self) -> float:
        return self.delay + 40 / self.fade if self.fade else math.inf

    def _undelayed(self, s: Complexes) -> Complexes:
        transforms = {id(law): law for law in self.laws}
        values = {key: law.transform(s + self.fade) for key, law in transforms.items()}
        return np.asarray(np.prod([values[id(law)] for law in self.laws], axis=0))

    def transform(self, s: Complexes) -> Complexes:
        return np.exp(-s * self.delay) * self._undelayed(s)

    def cdf(self, since: Floats, now: Floats) -> Floats:
        begun = since - self.delay > SAME_TIME * now
        result = np.zeros(begun.shape)
        result[begun] = [self._euler(t) for t in np.broadcast_to(since - self.delay, begun.shape)[begun]]
        return result

    def _euler(self, t: float) -> float:
        s = (_EULER_DAMPING / 2 + 1j * math.pi * np.arange(len(_EULER_WEIGHTS), dtype=complex)) / t
        return float(math.exp(_EULER_DAMPING / 2) / t * _EULER_WEIGHTS @ (self._undelayed(s) / s).real)

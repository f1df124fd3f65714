"""The kernel of competing clocks: Q_k(t) = ∫₀ᵗ Πⱼ≠ₖ Sⱼ dF_k."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from sojourn._kernels.kernel import Kernel, Transforms
from sojourn._laws.atoms import NO_ATOMS, SAME_TIME, Atoms
from sojourn._laws.base import Bump, Law
from sojourn._laws.shifted import Shifted
from sojourn._laws.simple import Exponential
from sojourn._laws.weighted import Weight, Weighted
from sojourn._types import Complexes, Floats


def race_kernel(clocks: Sequence[Law | None]) -> Kernel:
    # Exponential clocks act as one, whose win they share in proportion to their rates.
    hazards = [clock.hazard if isinstance(clock, Exponential) else 0.0 for clock in clocks]
    rate = math.fsum(hazards)
    others = {k: clock for k, clock in enumerate(clocks) if clock is not None and not hazards[k]}
    if len(others) == 1 and rate:
        (law,) = others.values()
        discounted = law._discounted(rate)
        if discounted or (interrupted := law._outlasts(rate, 1)) < 0.99:
            return _Interrupted(hazards, others, discounted or (1 - interrupted, _uninterrupted(law, rate)))
    runners = {**others, -1: Exponential(rate=rate)} if rate else others
    wins = {k: _given_win(k, runners) for k in runners}
    nobody = (0.0, None)
    outcomes = [
        (wins[-1][0] * h / rate, wins[-1][1]) if h else wins.get(k, nobody) for k, h in enumerate(hazards)
    ]
    total = math.fsum(chance for chance, _ in outcomes)
    return Kernel([chance / total for chance, _ in outcomes], [law for _, law in outcomes])


def _uninterrupted(law: Law, rate: float) -> Law:
    return (
        _Uninterrupted(law.law, rate).shifted(law.shift)
        if isinstance(law, Shifted)
        else _Uninterrupted(law, rate)
    )


def _given_win(winner: int, runners: dict[int, Law]) -> tuple[float, Law]:
    if len(runners) == 1:
        return 1.0, runners[winner]
    law = Weighted(runners[winner], _unbeaten(winner, runners))
    return law.mass, law


def _unbeaten(winner: int, runners: dict[int, Law]) -> Weight:
    """The chance that no rival has rung. A rival listed later loses a tie."""
    rivals = {k: law for k, law in runners.items() if k != winner}
    meshes = [law._shape.mesh for law in rivals.values() if law.atoms().mass < 1 - 1e-14]

    def survival(t: Floats, ties: float = 1.0) -> Floats:
        chance = np.ones(t.shape)
        for k, law in rivals.items():
            with np.errstate(all="ignore"):
                later = k > winner and len(law.atoms())
                unrung = np.where(t > 0, law.sf(t * ties), 1.0) if later and ties < 1 else law.sf(t)
            chance *= np.where(np.isnan(unrung), t < 1, unrung)
        return chance

    corners = [
        point for law in rivals.values() for point in (*law.support(), *law.breakpoints(), *law.atoms().times)
    ]
    return Weight(
        survival,
        of_atoms=lambda t: survival(t, 1 - 3 * SAME_TIME),
        edges=np.concatenate([[], *(mesh.edges for mesh in meshes)]),
        corners=corners,
        window=(0.0, min(law.support()[1] for law in rivals.values())),
    )


class _Interrupted(Kernel):
    """One clock of any law against exponential ones. Its transforms are that law's, at s + rate."""

    def __init__(self, hazards: Sequence[float], others: dict[int, Law], win: tuple[float, Law]) -> None:
        ((self._place, self._law),) = others.items()
        self._hazards, self._rate = hazards, math.fsum(hazards)
        interruption = _Interruption(self._law, self._rate)
        chances = [interruption.mass * hazard / self._rate for hazard in hazards]
        laws: list[Law] = [interruption] * len(hazards)
        chances[self._place], laws[self._place] = win
        super().__init__(chances, laws)

    def transforms(self, s: Complexes) -> Transforms:
        transform, survival = self._law._transforms(s + self._rate)
        outcomes = [hazard * survival if hazard else None for hazard in self._hazards]
        outcomes[self._place] = transform
        return Transforms(outcomes, (s * survival,))


class _AgainstExponential(Weighted):
    """A winner's law with moments from the other clock's. It is tabulated only if its CDF is needed."""

    def __init__(self, clock: Law, rate: float) -> None:
        self.clock, self.rate = clock, rate
        self._runners = {0: clock, -1: Exponential(rate=rate)}
        self._outlasted = cache(lambda events: clock._outlasts(rate, events))

    def _partial_moment(self, order: int) -> float:
        """E[min(T, X)^order] for the clock T and the exponential time X."""
        return self._outlasted(order) * math.prod(k / self.rate for k in range(1, order + 1))


class _Uninterrupted(_AgainstExponential):
    @cached_property
    def law(self) -> Law:  # type: ignore[override]
        return self.clock

    @cached_property
    def weight(self) -> Weight:  # type: ignore[override]
        return _unbeaten(0, self._runners)

    @cached_property
    def mass(self) -> float:
        return 1 - self._outlasted(1)

    def moment(self, order: int) -> float:
        whole = self._partial_moment(order)
        own = whole - self._partial_moment(order + 1) * self.rate / (order + 1)
        return own / self.mass if own > 1e-3 * whole else super().moment(order)

    def transform(self, s: Complexes) -> Complexes:
        return self.clock.transform(s + self.rate) / self.mass

    def _bumps(self) -> tuple[Bump, ...]:
        return self.clock._bumps()


class _Interruption(_AgainstExponential):
    @cached_property
    def law(self) -> Law:  # type: ignore[override]
        return self._runners[-1]

    @cached_property
    def weight(self) -> Weight:  # type: ignore[override]
        return _unbeaten(-1, self._runners)

    @cached_property
    def mass(self) -> float:
        return self._outlasted(1)

    def atoms(self) -> Atoms:
        return NO_ATOMS

    def support(self) -> tuple[float, float]:
        return 0.0, self.clock.support()[1]

    def cdf(self, t: Floats) -> Floats:
        low, high = self.clock.support()
        return -np.expm1(-self.rate * np.minimum(t, high)) / self.mass if low == high else super().cdf(t)

    def moment(self, order: int) -> float:
        return self._partial_moment(order + 1) * self.rate / (order + 1) / self.mass

    def transform(self, s: Complexes) -> Complexes:
        return self.rate / self.mass * self.clock.survival_transform(s + self.rate)

    def _bumps(self) -> tuple[Bump, ...]:
        # Its density only falls, so it has no peak but at 0.
        return (Bump(1.0, 0.0, self.moment(1) / 2),)

"""A leg that keeps its progress through disruptions, as one kernel over its two states.

Measured in time spent moving, the leg is a plain race of its duration, its failure, and the disruptions that
end in failure. The other disruptions come as a Poisson process, and each inserts a pause. So a transform at s
becomes the plain race's at s + rate · (1 − pause transform).
"""

from __future__ import annotations

import math
from functools import cached_property, partial

import attrs
import numpy as np
from numpy.polynomial import Polynomial

from sojourn._kernels.kernel import Kernel, Lead, Piece, Transforms
from sojourn._kernels.pauses import convolved, density_jumps, with_fixed_pauses
from sojourn._kernels.races import race_kernel
from sojourn._laws.atoms import NO_ATOMS, Atoms
from sojourn._laws.base import Bump, ContinuousLaw, Law
from sojourn._laws.simple import Exponential
from sojourn._numerics import panels
from sojourn._rules import Race, Resumable
from sojourn._types import Complexes, Floats

DONE, DISRUPTED, FAILED, RECOVERED, FAILED_WHILE_DISRUPTED = range(5)


@attrs.frozen(cache_hash=True)
class Resumption:
    """The rules of both states. The disruptions are exponential."""

    moving: Resumable
    disrupted: Race


class ResumedKernel(Kernel):
    """DISRUPTED and RECOVERED stay inside the leg: for them `probabilities` holds expected numbers."""

    def __init__(self, rule: Resumption) -> None:
        moving = rule.moving
        assert isinstance(moving.disruption, Exponential)
        self.rate = moving.disruption.hazard
        self.pause = race_kernel((*rule.disrupted.clocks, None)[:2])
        self._first_stretch = race_kernel((moving.duration, moving.disruption, moving.failure))
        recovers, fails = self.pause.probabilities
        fatal = Exponential(rate=self.rate * fails) if fails else None
        self.progress = race_kernel((moving.duration, moving.failure, fatal))
        self.pause_rate = self.rate * recovers
        done, failed, lost = (
            law and _Stretched(law, self.pause_rate, self.pause.laws[0], last)
            for law, last in zip(self.progress.laws, (None, None, self.pause.laws[1]), strict=True)
        )
        disruptions, chances = self.rate * self.progress.mean_times()[0], self.progress.probabilities
        super().__init__(
            (chances[0], disruptions, chances[1], disruptions * recovers, chances[2]),
            (done, None, failed, None, lost),
        )

    def balance(self, state: int) -> tuple[int, ...]:
        return (0, 1, 0, -1, -1) if state else (-1, -1, -1, 1, 0)

    def mean_times(self) -> tuple[float, ...]:
        return self.progress.mean_times()[0], self.probabilities[DISRUPTED] * self.pause.mean_times()[0]

    def mean_times_given(self, outcome: int) -> tuple[float, ...]:
        law = self.laws[outcome]
        return (law.progress.moment(1), law.mean_paused) if isinstance(law, _Stretched) else (0.0, 0.0)

    def transforms(self, s: Complexes) -> Transforms:
        (recovered, failed), (paused,) = self.pause.transforms(s)
        slowed = s
        if pause := self.pause.laws[0]:
            slowed = (
                s * (1 + self.pause_rate * pause.survival_transform(s))
                if failed is not None
                else s + self.rate * paused
            )
        (done, broken, _), (moving,) = self.progress.transforms(slowed)
        disrupted = self.rate * moving / slowed
        outcomes = [
            done,
            disrupted,
            broken,
            *(None if end is None else disrupted * end for end in (recovered, failed)),
        ]
        return Transforms(outcomes, (moving * s / slowed, disrupted * paused))

    def lead(self, outcome: int) -> Lead:
        return self._leads[outcome]

    @cached_property
    def _leads(self) -> list[Lead]:
        done, failed = self._ending(DONE), self._ending(FAILED)
        starts = list(self._first_stretch.lead(DISRUPTED).pieces)
        if len(done.atoms) or len(failed.atoms):
            # Disruptions come at their rate while the leg moves, so each jump of that chance is a corner.
            jumps = Atoms.gather(
                np.concatenate([[0.0], done.atoms.times, failed.atoms.times]),
                np.concatenate([[1.0], -done.atoms.weights, -failed.atoms.weights]),
            )
            starts = [(jumps, self._corner)]
        fixed = self.pause.lead(0).atoms
        recoveries = [(later, piece) for at, piece in starts if (later := convolved(at, fixed))]
        disrupted, recovered = (Lead(pieces=pieces, whole=False) for pieces in (starts, recoveries))
        return [done, disrupted, failed, recovered, Lead(whole=False)]

    @cached_property
    def _corner(self) -> Piece:
        """Any law whose density starts with a jump can stand for a corner."""
        return Piece(Exponential(rate=self.rate))

    def _ending(self, outcome: int) -> Lead:
        undisturbed, pause, own = (
            self._first_stretch.lead(outcome),
            self.pause.lead(0),
            int(outcome == FAILED),
        )
        ends, pieces = self.progress.lead(own).atoms, list(undisturbed.pieces)
        if len(pause.atoms) and (law := self.progress.laws[own]) and len(steps := density_jumps(law)):
            steps = steps.scaled(self.progress.probabilities[own] / self.rate)
            pieces.append(
                (with_fixed_pauses(steps, self.pause_rate, self.rate, pause.atoms, 1)[0], self._corner)
            )
        if not len(ends):
            return Lead(pieces=pieces, whole=False)
        atoms, lost = with_fixed_pauses(ends, self.pause_rate, self.rate, pause.atoms)

        def paused(at: Atoms, count: int) -> Atoms:
            times, weights = undisturbed.atoms.times, undisturbed.atoms.weights
            return Atoms.gather(
                times, weights * (times * self.rate * at.mass) ** count / math.factorial(count)
            )

        # A pause is a plain race, so its piece, if it has one, starts at once.
        one_pause = [(paused(at, 1), piece) for at, piece in pause.pieces]
        repeated = partial(paused, pause.pieces[0][0]) if one_pause else None
        return Lead(atoms, [*pieces, *one_pause], whole=False, lost=lost, repeated=repeated)


class _Stretched(Law):
    """`progress`, with pauses inserted at `rate`, and then `last`. Only its moments and shape are known."""

    def __init__(self, progress: Law, rate: float, pause: Law | None, last: Law | None) -> None:
        self.progress, self.rate, self.pause, self.last = progress, rate, pause, last

    def cdf(self, t: Floats) -> Floats:
        raise NotImplementedError("a resumed leg's CDF comes from inverting its kernel's transform")

    def atoms(self) -> Atoms:
        return NO_ATOMS

    def _cumulant(self, order: int) -> float:
        """Of the pauses in one unit of progress."""
        return self.rate * self.pause.moment(order) if self.pause else 0.0

    @property
    def mean_paused(self) -> float:
        return self.progress.moment(1) * self._cumulant(1) + (self.last.moment(1) if self.last else 0.0)

    def moment(self, order: int) -> float:
        own = [1.0, *(self.progress.moment(k) for k in range(1, order + 1))]
        last = [1.0, *(self.last.moment(k) if self.last else 0.0 for k in range(1, order + 1))]
        cumulants = [0.0, *(self._cumulant(k) + (k == 1) for k in range(1, order + 1))]
        if math.inf in (own[-1], last[-1], cumulants[-1]):
            return math.inf
        given_progress = [Polynomial([1.0])]
        for n in range(1, order + 1):
            terms = (math.comb(n - 1, k - 1) * cumulants[k] * given_progress[n - k] for k in range(1, n + 1))
            given_progress.append(Polynomial([0.0, 1.0]) * sum(terms, Polynomial([0.0])))
        stretched = [float(np.dot(each.coef, own[: len(each.coef)])) for each in given_progress]
        return math.fsum(math.comb(order, k) * stretched[k] * last[order - k] for k in range(order + 1))

    def variance(self) -> float:
        if math.isinf(self.moment(2)):
            return math.inf
        spread = self.progress.variance() * (1 + self._cumulant(1)) ** 2 + self.progress.moment(
            1
        ) * self._cumulant(2)
        return spread + (self.last.variance() if self.last else 0.0)

    def _bumps(self) -> tuple[Bump, ...]:
        """The progress's peaks as they are without a pause, and after any."""
        bumps = list(self.progress._bumps())
        if self.pause:
            pauses = self.pause._bumps()
            longest, narrowest = max(b.position for b in pauses), min(b.width for b in pauses)
            for bump in self.progress._bumps():
                expected = self.rate * bump.position
                mass = -math.expm1(-expected) * bump.mass
                bumps.append(
                    Bump(mass, bump.position + (1 + expected) * longest, math.hypot(bump.width, narrowest))
                )
                bumps[bumps.index(bump)] = bump._replace(mass=bump.mass - mass)
        return tuple(bumps)


class RemainingAtDisruption(ContinuousLaw):
    """What an exponential clock leaves of `duration`: S′(y) ∝ ∫ exp(−rate·x) S(x + y) dx."""

    def __init__(self, duration: Law, rate: float) -> None:
        self.duration, self.rate = duration, rate

    def support(self) -> tuple[float, float]:
        return 0.0, self.duration.support()[1]

    def breakpoints(self) -> tuple[float, ...]:
        return (self.duration.support()[0], *self.duration.breakpoints(), *self.duration.atoms().times)

    def cdf(self, t: Floats) -> Floats:
        return 1 - self.sf(t)

    def sf(self, t: Floats) -> Floats:
        edges, at_edges = self._at_edges
        following = np.minimum(np.searchsorted(edges, t), len(edges) - 1)
        gap = np.maximum(edges[following] - t, 0.0)
        return np.asarray(
            (self._across(t, gap) + np.exp(-self.rate * gap) * at_edges[following]) / at_edges[0]
        )

    def survival_transform(self, s: Complexes) -> Complexes:
        at_rate = self.duration._outlasts(self.rate, 1) / self.rate
        apart = np.abs(s - self.rate) * at_rate > 1e-2  # Nearer, the difference below loses its digits.
        result = np.empty_like(s)
        result[apart] = (self.duration.survival_transform(s[apart]) / at_rate - 1) / (self.rate - s[apart])
        if not apart.all():
            result[~apart] = super().survival_transform(s[~apart])
        return result

    def _across(self, start: Floats, gap: Floats) -> Floats:
        steps, weights = panels.quadrature(np.linspace(0.0, 1.0, 4))
        span = np.minimum(gap, 40 / self.rate)[..., None]
        values = np.exp(-self.rate * span * steps) * self.duration.sf(start[..., None] + span * steps)
        return np.asarray((values * span) @ weights)

    @cached_property
    def _at_edges(self) -> tuple[Floats, Floats]:
        atoms = self.duration.atoms()
        mesh = self.duration._shape.mesh.edges if atoms.mass < 1 - 1e-14 else np.empty(0)
        edges = np.unique(np.concatenate([[0.0], mesh, atoms.times]))
        gaps = np.diff(edges)
        values = np.append(self._across(edges[:-1], gaps), 0.0)
        for k in reversed(range(len(gaps))):
            values[k] += math.exp(-self.rate * gaps[k]) * values[k + 1]
        return edges, values

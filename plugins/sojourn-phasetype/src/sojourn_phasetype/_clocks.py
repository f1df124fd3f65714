"""Each state's rule as phase-type clocks that run side by side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from sojourn import InputError
from sojourn.plugin import ByTime, Choice, Floats, Law, Race, Resumable

from ._approximate import Approximation, approximate
from ._chain import Chain
from ._laws import ChainLaw

KEPT = 2
"""A leg that resumes holds its duration and failure in the first two slots, also while it is disrupted."""


@attrs.frozen(eq=False)
class Clock:
    """A chain whose exit from each phase is an outcome of the rule."""

    chain: Chain
    outcomes: Sequence[int]
    error: float


@attrs.frozen
class _Within(Law):
    """A law, given that the time is above `low` and at most `high`."""

    law: Law
    low: float
    high: float

    def cdf(self, t: Floats) -> Floats:
        return np.asarray(
            (self._up_to(np.clip(t, self.low, self.high)) - self._up_to(self.low)) / self.chance
        )

    def _up_to(self, t: Floats | float) -> Floats:
        inside = self.law.cdf(np.atleast_1d(np.clip(t, 0, 1e300))).reshape(np.shape(t))
        return np.where(np.less(t, 0), 0.0, np.where(np.isinf(t), 1.0, inside))

    @property
    def chance(self) -> float:
        return float(self._up_to(self.high) - self._up_to(self.low))

    def support(self) -> tuple[float, float]:
        low, high = self.law.support()
        return max(low, self.low), min(high, self.high)


@attrs.define
class Clockmaker:
    """Approximates each law once, however many states use it."""

    phases: int
    _known: dict[Law, Approximation] = attrs.Factory(dict)

    def clocks(self, rule: object) -> list[Clock | None]:
        """By slot. An empty slot is None."""
        match rule:
            case None:
                return []
            case Race():
                return [
                    self._clock(law, outcome) for outcome, law in enumerate(rule.clocks) if law is not None
                ]
            case Resumable():
                return [
                    self._clock(rule.duration, 0),
                    self._clock(rule.failure, 2),
                    self._clock(rule.disruption, 1),
                ]
            case Choice():
                return [self._one_of(rule.probabilities, rule.laws)]
            case ByTime():
                limits = itertools.pairwise([-1.0, *rule.limits, math.inf])
                pieces = [_Within(rule.law, low, min(high, 1e300)) for low, high in limits]
                return [self._one_of([piece.chance for piece in pieces], pieces)]
        raise InputError(
            "a timetable, or a branch given as a function of time, has no form as a Markov chain",
            fix="Use `headway` in place of `departures`, and `to_by_time` in place of a function.",
        )

    def _clock(self, law: Law | None, outcome: int) -> Clock | None:
        if law is None:
            return None
        if law not in self._known:
            self._known[law] = (
                Approximation(law, 0.0) if isinstance(law, ChainLaw) else approximate(law, self.phases)
            )
        close = self._known[law]
        return Clock(close.law._chain, [outcome] * close.law.phases, close.error)

    def _one_of(self, chances: Sequence[float], laws: Sequence[Law]) -> Clock:
        from scipy.linalg import block_diag

        parts = [
            (chance, clock)
            for outcome, (chance, law) in enumerate(zip(chances, laws, strict=True))
            if chance > 0 and (clock := self._clock(law, outcome))
        ]
        chain = Chain(
            np.concatenate([chance * clock.chain.initial for chance, clock in parts]),
            block_diag(*(clock.chain.moves for _, clock in parts)),
            np.concatenate([clock.chain.exits for _, clock in parts]),
        )
        outcomes = [outcome for _, clock in parts for outcome in clock.outcomes]
        return Clock(chain, outcomes, max(clock.error for _, clock in parts))

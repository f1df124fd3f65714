"""The rest of a resumed leg: progress y brings a Poisson number of pauses, which count with what follows.

    P(arrives within t | progress e) = Σₙ ∫ₑ^∞ Poisson(n; rate · (x − e)) · Hₙ(t + e − x) dQ(x) / S(e)

Hₙ is the CDF of n pauses and the onward passage.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np
from scipy.special import gammainc, xlogy

from sojourn._curves.solver import Effort
from sojourn._kernels import resumed
from sojourn._kernels.chain import Chain
from sojourn._laws.base import Law
from sojourn._laws.simple import Exponential
from sojourn._live.onward import Onward
from sojourn._live.rest import Rest
from sojourn._rules import Choice, Race
from sojourn._types import Floats

_MOST_PAUSES = 25
_OUTCOMES = {resumed.DONE: 0, resumed.FAILED: 1, resumed.FAILED_WHILE_DISRUPTED: 2}


class Progress:
    """A resumed leg, measured in time spent moving."""

    def __init__(self, chain: Chain, node: int) -> None:
        rule, kernel = chain.rules[node], chain.kernel(node)
        assert isinstance(rule, resumed.Resumption)
        assert isinstance(kernel, resumed.ResumedKernel)
        self._rate, (self._pause, self._last) = kernel.pause_rate, kernel.pause.laws
        fatal = kernel.rate * kernel.pause.probabilities[1]
        duration = rule.moving.duration
        self.rule = Race((duration, rule.moving.failure, Exponential(rate=fatal) if fatal else None))
        self.kernel = kernel.progress
        self.has_few_pauses = self._rate * float(duration.ppf(np.array([0.9999]))[0]) <= _MOST_PAUSES
        recovery = chain.transition[(chain.source == node) & (chain.outcome == resumed.RECOVERED)]
        self._delayed = partial(_delayed, state=chain.states_of(node)[1], transition=int(recovery[0]))

    def way(self, outcome: int, onward: Chain, tolerance: float, effort: Effort) -> tuple[int, Onward]:
        """The outcome of `rule` that stands for the leg's, and what follows it."""
        if outcome == resumed.FAILED_WHILE_DISRUPTED and self._last:
            onward = self._delayed(onward, [self._last])
        pause = self._pause
        if pause is None:
            return _OUTCOMES[outcome], Onward(onward, tolerance, effort)

        def after(count: int, looser: float) -> Onward:
            return Onward(self._delayed(onward, [pause] * count), tolerance * looser / 2, effort)

        return _OUTCOMES[outcome], _Paused(onward, self._rate, pause, after, tolerance, effort)


def _delayed(chain: Chain, laws: Sequence[Law], state: int, transition: int) -> Chain:
    """A chain that starts in one node, after further stays in `state`."""
    if not laws:
        return chain
    new, start = chain.arrived + np.arange(len(laws)), int(chain.initial.argmax())
    target = np.append(chain.target, start)
    target[target >= chain.arrived] += len(laws)
    return attrs.evolve(
        chain,
        rules=[*chain.rules[:-2], *(Choice((1.0,), (law,)) for law in laws), None, None],
        shows={**chain.shows, **dict.fromkeys(new.tolist(), (state,))},
        initial=np.eye(1, chain.size + len(laws), new[0])[0],
        source=np.append(chain.source, new),
        target=np.concatenate([target[:-1], new[1:], target[-1:]]),
        outcome=np.append(chain.outcome, np.zeros_like(new)),
        transition=np.append(chain.transition, np.full_like(new, transition)),
    )


def _poisson(count: int, expected: Floats) -> Floats:
    return np.asarray(np.exp(xlogy(count, expected) - expected - math.lgamma(count + 1)))


class _Paused(Onward):
    def __init__(
        self,
        chain: Chain,
        rate: float,
        pause: Law,
        after: Callable[[int, float], Onward],
        tolerance: float,
        effort: Effort,
    ) -> None:
        super().__init__(chain, tolerance, effort)
        self._rate, self._pause, self._after, self._negligible = rate, pause, after, tolerance / 10
        self._counts: list[Onward] = []
        self._most = 0.0
        """The most pauses that were expected of any shipment."""

    def _likeliest(self, count: int) -> float:
        return float(_poisson(count, np.array(min(count, self._most))))

    def added_to(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        slower, spread = 1 + self._rate * self._pause.moment(1), self._rate * self._pause.moment(2)
        return super().added_to(
            mean * slower, variance * slower**2 + mean * spread if spread < math.inf else mean + spread
        )

    def after(self, rest: Rest, elapsed: Floats, times: Floats) -> Floats:
        horizon = float(times.max()) or 1.0
        most = self._rate * min(2 * horizon, rest.end)
        if most > 2 * self._most:
            self._most, self._counts = most, []
        self._most = max(self._most, min(most, self._rate * horizon))
        while not self._counts or gammainc(len(self._counts), self._most) > self._negligible:
            count = len(self._counts)
            self._counts.append(self._after(count, float(np.clip(0.02 / self._likeliest(count), 1, 1e3))))
        total = np.zeros(len(times))
        for count, onward in enumerate(self._counts):
            weight = partial(lambda count, span: _poisson(count, self._rate * np.maximum(span, 0.0)), count)
            total += rest.followed_by(onward.table(horizon), elapsed, times, weight, 1 / self._rate)
        return total

    @property
    def jumps(self) -> Floats:
        return np.concatenate([[], *(onward.jumps for onward in self._counts)])

    @property
    def error(self) -> float:
        errors = np.array([onward.error for onward in self._counts])
        weighted = errors @ [self._likeliest(count) for count in range(len(errors))]
        return float(min(weighted, errors.max(initial=0.0))) + self._negligible

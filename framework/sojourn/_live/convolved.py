"""Shipments in one semi-Markov state: the rest of the stay, followed by passages that all of them share.

P(arrives within t | elapsed e) = Σₖ ∫ₑ^∞ Hₖ(t + e − x) dQₖ(x) / S(e)
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from sojourn._kernels.kernel import Kernel
from sojourn._kernels.rules import after, kernel_of
from sojourn._live.onward import Onward
from sojourn._live.rest import RAREST, Rest
from sojourn._live.roots import horizon_for, least_times
from sojourn._live.sharing import Sample
from sojourn._rules import Rule
from sojourn._types import Bools, Floats, Ints

_MOST_JUMPS = 200_000

Ways = list[tuple[int, float, Onward]]
"""Each way on from which arrival is possible: its outcome, its share of that, and what follows."""


class Stay:
    """A stay that has lasted `since`. Elapsed times count from then."""

    def __init__(self, kernel: Kernel, since: float, ways: Ways, tolerance: float) -> None:
        self.since = self._served = since
        self._tolerance = tolerance
        rests = {id(law): Rest(law, tolerance / 20) for law in kernel.laws if law}
        pairs = list(zip(kernel.probabilities, kernel.laws, strict=True))
        self._outcomes = [(chance, rests[id(law)]) for chance, law in pairs if law]
        self._ways = [
            (kernel.probabilities[k] * share, rests[id(law)], onward)
            for k, share, onward in ways
            if (law := kernel.laws[k])
        ]

    def lasting(self, elapsed: Floats) -> Floats:
        return sum(
            (chance * rest.lasting(elapsed) for chance, rest in self._outcomes), np.zeros(len(elapsed))
        )

    def _arriving(self, elapsed: Floats) -> Floats:
        chances = (
            chance * onward.exact.probability * rest.lasting(elapsed) for chance, rest, onward in self._ways
        )
        return sum(chances, np.zeros(len(elapsed)))

    def serves(self, elapsed: Floats) -> Bools:
        """Where enough is left of the stay, and of its ways to arrive, to be known precisely."""
        if self.since <= elapsed.min() and elapsed.max() <= self._served:
            return np.ones(len(elapsed), dtype=bool)
        since = np.append(0.0, np.maximum(elapsed - self.since, 0.0))
        lasting, arriving = self.lasting(since), self._arriving(since)
        enough = (lasting >= 10 * RAREST) & ((arriving >= 10 * RAREST * arriving[0]) | (arriving == 0))
        self._served = max(self._served, elapsed[enough[1:] & (arriving[1:] > 0)].max(initial=0.0))
        return np.asarray((elapsed >= self.since) & enough[1:])

    @np.errstate(invalid="ignore", divide="ignore")
    def _moments(self, elapsed: Floats) -> Floats:
        parts = [
            (chance * onward.exact.probability * own, *onward.added_to(mean, variance))
            for chance, rest, onward in self._ways
            for own, mean, variance in rest.parts(elapsed)
        ]
        weights, means, variances = np.array(parts).reshape(-1, 3, len(elapsed)).transpose(1, 0, 2)
        total = weights.sum(axis=0)
        mean = np.where(weights > 0, weights / total * means, 0.0).sum(axis=0)
        apart = np.where(np.abs(means - mean) > 4e-15 * (mean + elapsed), means - mean, 0.0)
        variance = np.where(weights > 0, weights / total * (variances + apart**2), 0.0).sum(axis=0)
        sd = np.where(np.isinf(mean), np.inf, np.sqrt(np.maximum(variance, 0.0)))
        return np.array(
            [np.minimum(total / self.lasting(elapsed), 1.0), *np.where(total > 0, [mean, sd], np.nan)]
        )

    def moments(self, elapsed: Floats, _: Floats) -> Sample:
        """The chance of arriving, the mean and the sd."""
        values = self._moments(elapsed)
        sizes = np.nan_to_num(values, posinf=0.0)
        sizes[1:] += 1e-4 * (sizes[1] + elapsed + self.since)
        sizes[0] *= min(1.0, self._tolerance * 1e8)
        return Sample(values, 1e-15 * sizes / self.lasting(elapsed), 1e-9 * sizes)

    def _within(self, elapsed: Floats, times: Floats) -> Floats:
        chances = (chance * onward.after(rest, elapsed, times) for chance, rest, onward in self._ways)
        return sum(chances, np.zeros(len(times)))

    def _error(self, elapsed: Floats) -> Floats:
        errors = (chance * rest.error(onward.error, elapsed) for chance, rest, onward in self._ways)
        return sum(errors, np.zeros(len(elapsed))) / self.lasting(elapsed)

    def on_time(self, elapsed: Floats, deadlines: Floats) -> Sample:
        chances = np.clip(self._within(elapsed, deadlines) / self.lasting(elapsed), 0.0, 1.0)
        return Sample(
            chances[None],
            self._error(elapsed)[None],
            np.full((1, len(elapsed)), self._tolerance / 5),
        )

    def quantiles(self, levels: Floats, elapsed: Floats, _: Floats) -> Sample:
        """A row for each level, and a last one whose error is that of the curves."""
        result = np.zeros((3, len(levels) + 1, len(elapsed)))
        result[0, :-1], result[2, -1] = np.nan, np.inf
        arrives = self._arriving(elapsed) > 0
        if not arrives.any():
            return Sample(*result)
        spent, wanted = np.tile(elapsed[arrives], len(levels)), np.repeat(levels, arrives.sum())
        total, (_, mean, sd) = self._arriving(spent), self._moments(elapsed[arrives])

        def cdf(rows: Ints, times: Floats) -> Floats:
            return self._within(spent[rows], times) / total[rows]

        horizon = horizon_for(cdf, wanted, mean, sd)
        marks = self._marks(spent.max() + horizon)
        error, sd = self._error(spent) * self.lasting(spent) / total, np.tile(sd, len(levels))
        found = least_times(cdf, wanted, marks, horizon, spent, self._tolerance / 300, sds=sd, error=error)
        # How far interpolating may move a quantile follows from the slope of the CDF there.
        step = 1e-4 * np.minimum(found, sd) + 1e-11 * (found + spent)
        every = np.arange(len(found))
        rise = cdf(every, np.minimum(found + step, horizon)) - cdf(every, found - step)
        allowed = self._tolerance / 3 * 2 * step / np.maximum(rise, 1e-9) + 1e-12 * (found + spent)
        result[0, :-1, arrives], result[2, :-1, arrives] = (
            part.reshape(len(levels), -1).T for part in (found, allowed)
        )
        result[1, -1] = self._error(elapsed)
        return Sample(*result)

    def _marks(self, end: float) -> Floats:
        """Times since entry: those at which the CDF can jump, and a few more."""
        marks = [np.linspace(0.0, end, 17)]
        for _, rest, onward in self._ways:
            if len(rest.atoms) * len(onward.jumps) <= _MOST_JUMPS:
                marks.append(np.add.outer(rest.atoms.times, onward.jumps).ravel())
        return np.concatenate(marks)


class Convolved:
    """All elapsed times in one state. Those that few stays reach start from a kernel of their own."""

    def __init__(self, rule: Rule, kernel: Kernel, ways: Ways, tolerance: float) -> None:
        self._rule, self._stay = rule, partial(Stay, ways=ways, tolerance=tolerance)
        self._stays = [self._stay(kernel, 0.0)]
        self.breaks = np.concatenate([[], *(law.atoms().times * (1 - 2e-13) for law in kernel.laws if law)])
        """Elapsed times at which the figures jump."""

    def evaluate(
        self, figures: Callable[[Stay, Floats, Floats], Sample], elapsed: Floats, deadlines: Floats
    ) -> Sample:
        open_, found = np.ones(len(elapsed), dtype=bool), []
        for stay in self._stays:
            if (rows := np.flatnonzero(open_ & (stay.serves(elapsed) | (elapsed == stay.since)))).size:
                found.append((rows, np.array(figures(stay, elapsed[rows] - stay.since, deadlines[rows]))))
                open_[rows] = False
            if open_.any() and stay is self._stays[-1]:
                since = float(elapsed[open_].min())
                rest = after(self._rule, since)
                assert rest is not None
                self._stays.append(self._stay(kernel_of(rest), since))
        rows, samples = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
        return Sample(*samples[..., np.argsort(rows)])

"""Shipments in one semi-Markov state: the rest of the stay, followed by passages that all of them share.

P(arrives within t | elapsed e) = Σₖ ∫ₑ^∞ Hₖ(t + e − x) dQₖ(x) / S(e)
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sojourn._kernels.kernel import Kernel
from sojourn._kernels.rules import after, kernel_of
from sojourn._live.onward import Onward
from sojourn._live.rest import RAREST, Rest
from sojourn._live.roots import least_times
from sojourn._live.sharing import Sample
from sojourn._rules import Rule
from sojourn._types import Floats, Ints

_MOST_JUMPS = 200_000

Ways = list[tuple[int, float, Onward]]
"""Each way on from which arrival is possible: its outcome, its share of that, and what follows."""


class Stay:
    """A stay that has lasted `since`. Elapsed times count from then."""

    def __init__(self, kernel: Kernel, since: float, ways: Ways, tolerance: float) -> None:
        self.since, self._tolerance = since, tolerance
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

    def serves(self, elapsed: Floats) -> np.ndarray:
        """Where enough is left of the stay, and of its ways to arrive, to be known precisely."""
        since = np.append(0.0, np.maximum(elapsed - self.since, 0.0))
        lasting, arriving = self.lasting(since), self._arriving(since)
        enough = (lasting >= 10 * RAREST) & ((arriving >= 10 * RAREST * arriving[0]) | (arriving == 0))
        return np.asarray((elapsed >= self.since) & enough[1:])

    @np.errstate(invalid="ignore", divide="ignore")
    def _moments(self, elapsed: Floats) -> Floats:
        parts = [
            (chance * onward.exact.probability * own, mean + onward.exact.mean, variance + onward.exact.sd**2)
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

    def _within(self, elapsed: Floats, times: Floats, horizon: float) -> Floats:
        chances = (
            chance * rest.followed_by(onward.table(horizon), elapsed, times)
            for chance, rest, onward in self._ways
        )
        return sum(chances, np.zeros(len(times)))

    def _error(self, elapsed: Floats, horizon: float) -> Floats:
        errors = (chance * rest.error(onward.table(horizon), elapsed) for chance, rest, onward in self._ways)
        return sum(errors, np.zeros(len(elapsed))) / self.lasting(elapsed)

    def on_time(self, elapsed: Floats, deadlines: Floats) -> Sample:
        horizon = float(deadlines.max()) or 1.0
        chances = np.clip(self._within(elapsed, deadlines, horizon) / self.lasting(elapsed), 0.0, 1.0)
        return Sample(
            chances[None],
            self._error(elapsed, horizon)[None],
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
        bulk = np.nan_to_num(mean + np.minimum(sd, mean) * 3, posinf=0.0).max() or 1.0

        def cdf(rows: Ints, times: Floats) -> Floats:
            return self._within(spent[rows], times, horizon) / total[rows]

        horizon, last = 1.001 * bulk, np.flatnonzero(wanted == levels.max())
        while horizon < 1e250 and (cdf(last, np.full(len(last), horizon)) < levels.max() * (1 - 1e-12)).any():
            horizon *= 2 if horizon < 100 * bulk else 64
        marks = self._marks(spent.max() + horizon, horizon)
        # The tables end at the horizon, by which every level has been reached.
        found = least_times(
            lambda rows, t: cdf(rows, np.minimum(t, horizon)), wanted, marks, spent, self._tolerance / 300
        )
        step, every = (
            1e-4 * np.minimum(found, np.tile(sd, len(levels))) + 1e-11 * (found + spent),
            np.arange(len(found)),
        )
        rise = cdf(every, np.minimum(found + step, horizon)) - cdf(every, found - step)
        allowed = self._tolerance / 3 * 2 * step / np.maximum(rise, 1e-9) + 1e-12 * (found + spent)
        result[0, :-1, arrives], result[2, :-1, arrives] = (
            part.reshape(len(levels), -1).T for part in (found, allowed)
        )
        result[1, -1] = self._error(elapsed, horizon)
        return Sample(*result)

    def _marks(self, end: float, horizon: float) -> Floats:
        """Times since entry: those at which the CDF can jump, and a few more."""
        marks = [np.linspace(0.0, end, 17)]
        for _, rest, onward in self._ways:
            atoms = onward.table(horizon).atoms
            if len(rest.atoms) * len(atoms) <= _MOST_JUMPS:
                marks.append(np.add.outer(rest.atoms.times, atoms.times).ravel())
        times = np.unique(np.concatenate(marks))
        return times[(times <= end) & (np.diff(times, prepend=-math.inf) > 1e-13 * times)]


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

"""How each event rule ends a stay, for many runs at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._laws.atoms import SAME_TIME
from sojourn._laws.base import Law
from sojourn._laws.simple import Exponential
from sojourn._rules import ByFunction, ByTime, Choice, Departure, Race, Resumable
from sojourn._simulation.clocks import Branch, Clock, Fork, period_at, survival
from sojourn._types import Floats, Ints


@attrs.define(slots=False)
class Runs:
    """What each run of a batch remembers."""

    rng: np.random.Generator
    state: Ints
    """Kept up to date only where states are drawn together."""

    @cached_property
    def leg(self) -> Floats:
        """Of a leg that will resume: its duration, its time to failure and the progress. Otherwise NaN."""
        return np.full((3, len(self.state)), np.nan)


class Stay(ABC):
    @abstractmethod
    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        """The time left, which may be infinite, and the branch taken, after `age` in the state."""


class RuleStay(Stay):
    """One state: its rule in each period, each branch's outcome, and the shares (periods by branches)."""

    def __init__(self, rules: Sequence[Any], outcomes: Ints, shares: Floats, changes: Floats) -> None:
        self.rules, self.outcomes, self.shares, self.changes = rules, outcomes, shares, changes
        self._forks: dict[int, Fork] = {}

    def fork(self, outcome: int) -> Fork:
        if outcome not in self._forks:
            branches = np.flatnonzero(self.outcomes == outcome)
            self._forks[outcome] = Fork(branches.tolist(), self.shares[:, branches], self.changes)
        return self._forks[outcome]

    def clock(self, laws: Iterable[Law | None]) -> Clock:
        return Clock(list(laws), self.changes)

    def branch(self, runs: Runs, outcome: Ints, end: Floats) -> Branch:
        branch = np.zeros(len(end), dtype=np.min_scalar_type(len(self.outcomes)))
        for number in np.flatnonzero(np.bincount(outcome)).tolist():
            chosen = np.flatnonzero(outcome == number)
            branch[chosen] = self.fork(number).draw(runs.rng, end[chosen])
        return branch


def clocks_of(rule: Race | Resumable | None) -> tuple[Law | None, ...]:
    """The clocks by outcome."""
    if isinstance(rule, Resumable):
        return rule.duration, rule.disruption, rule.failure
    return rule.clocks if rule else ()


class _Competing(RuleStay):
    @cached_property
    def clocks(self) -> list[Clock]:
        by_period = [clocks_of(rule) for rule in self.rules]
        count = max(map(len, by_period))
        return [self.clock(laws[k] if k < len(laws) else None for laws in by_period) for k in range(count)]


class RaceStay(_Competing):
    @cached_property
    def _contenders(self) -> list[tuple[Clock, Fork]]:
        """The exponential clocks ring as one, which saves a sample for each of the others."""
        contenders = [(clock, self.fork(k)) for k, clock in enumerate(self.clocks) if not clock.memoryless]
        hazards = np.zeros((len(self.rules), len(self.clocks)))
        for k, clock in enumerate(self.clocks):
            if clock.memoryless:
                hazards[:, k] = [law.hazard if isinstance(law, Exponential) else 0.0 for law in clock.laws]
        if hazards.any() or not contenders:
            rates = hazards[:, self.outcomes] * self.shares
            branches = np.flatnonzero(rates.any(axis=0))
            joint = self.clock(Exponential(rate=rate) if rate else None for rate in hazards.sum(axis=1))
            contenders.append((joint, Fork(branches.tolist(), rates[:, branches], self.changes)))
        return contenders

    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        (clock, fork), *others = self._contenders
        stay = clock.draw(runs.rng, now, age)
        branch = fork.draw(runs.rng, now, stay)
        for clock, fork in others:
            other = clock.draw(runs.rng, now, age)
            sooner = (other < (stay if clock.memoryless else stay * (1 - SAME_TIME))).nonzero()[0]
            if sooner.size:
                if isinstance(branch, int):
                    branch = np.full(len(now), branch, dtype=np.min_scalar_type(len(self.outcomes)))
                else:
                    branch = branch.astype(np.min_scalar_type(len(self.outcomes)), copy=False)
                stay[sooner] = other = other[sooner]
                branch[sooner] = fork.draw(runs.rng, now[sooner], other)
        return stay, branch


class DisruptedStay(RaceStay):
    """The recovery of a leg that resumes. Any other way out forgets the progress."""

    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        stay, branch = super().draw(runs, ids, now, age)
        runs.leg[2, ids[np.broadcast_to(self.outcomes[branch] != 0, ids.shape)]] = np.nan
        return stay, branch


class ResumableStay(_Competing):
    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        duration, disruption, failure = self.clocks
        progress = runs.leg[2, ids]
        fresh = np.isnan(progress)
        progress[fresh] = age
        # On the scale of progress, where 8 h is 80 stretches of 0.1 h within SAME_TIME.
        rings = np.empty((3, len(ids)))
        for outcome, row, clock in ((0, 0, duration), (2, 1, failure)):
            again = slice(None) if clock.memoryless else fresh
            rings[outcome] = runs.leg[row, ids]
            rings[outcome, again] = progress[again] + clock.draw(runs.rng, now[again], age)
        undisturbed = age if age and survival(disruption.laws[0], age) else 0.0
        rings[1] = progress + disruption.draw(runs.rng, now, undisturbed)
        first = rings.min(axis=0)
        tied = first * (1 + SAME_TIME)
        outcome_of = np.where(rings[0] <= tied, 0, np.where(rings[1] <= tied, 1, 2))
        runs.leg[:, ids] = rings[0], rings[2], np.where(outcome_of == 1, first, np.nan)
        stay = np.maximum(first - progress, 0.0)
        return stay, self.branch(runs, outcome_of, now + stay)

    def interrupt(self, runs: Runs, ids: Ints) -> None:
        """Give runs that start in the disrupted state the progress at a first disruption."""
        duration, disruption, failure = self.clocks
        law, own = disruption.laws[0], duration.laws[0]
        if law is None or own is None:
            return
        # Only disruptions within the leg's length are proposed, since they may be very rare.
        within = float(law.cdf(own.ppf(np.array([1 - 1e-9])))[0])
        now = np.zeros(max(len(ids), 4096))
        for _ in range(2000 if within else 0):
            progress = law.ppf(within * runs.rng.random(len(now)))
            leg = np.array([duration.draw(runs.rng, now), failure.draw(runs.rng, now), progress])
            leg = leg[:, (progress * (1 + SAME_TIME) < leg[0]) & (progress <= leg[1])][:, : len(ids)]
            runs.leg[:, ids[: leg.shape[1]]] = leg
            ids = ids[leg.shape[1] :]
            if not len(ids):
                return


class ChoiceStay(RuleStay):
    @cached_property
    def _clocks(self) -> list[Clock]:
        return [self.clock(laws) for laws in zip(*(rule.laws for rule in self.rules), strict=True)]

    @cached_property
    def _choice(self) -> Fork:
        return self._weighted(1.0)

    def _weighted(self, weights: Floats | float) -> Fork:
        chances = np.array([rule.probabilities for rule in self.rules]) * weights
        return Fork(range(len(self._clocks)), chances, self.changes)

    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        choice = self._choice
        if age:
            lasting = np.array([law.logsf(np.array([age]))[0] for law in self.rules[0].laws])
            lasting[np.equal(self.rules[0].probabilities, 0)] = -np.inf
            choice = self._weighted(np.nan_to_num(np.exp(lasting - lasting.max()), nan=1.0))
        outcome = np.broadcast_to(choice.draw(runs.rng, now), now.shape).astype(np.int64)
        stay = np.empty(len(now))
        for number in np.flatnonzero(np.bincount(outcome)):
            chosen = np.flatnonzero(outcome == number)
            stay[chosen] = self._clocks[number].draw(runs.rng, now[chosen], age)
        return stay, self.branch(runs, outcome, now + stay)


class DependentStay(RuleStay):
    """The outcome depends on the time spent, by the rule of the period in which the stay ends."""

    @cached_property
    def _clock(self) -> Clock:
        return self.clock(rule.law for rule in self.rules)

    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        stay = self._clock.draw(runs.rng, now, age)
        period, outcome = period_at(self.changes, now + stay), np.empty(len(now), dtype=np.int64)
        for number in np.flatnonzero(np.bincount(period)).tolist():
            chosen = period == number
            outcome[chosen] = self._outcome(self.rules[number], runs.rng, stay[chosen] + age)
        return stay, self.branch(runs, outcome, now + stay)

    @staticmethod
    def _outcome(rule: ByTime | ByFunction, rng: np.random.Generator, spent: Floats) -> Ints:
        if isinstance(rule, ByTime):
            return np.searchsorted(np.multiply(rule.limits, 1 + SAME_TIME), spent)
        chances = np.array([np.broadcast_to(np.asarray(f(spent), float), spent.shape) for f in rule.chances])
        sums = np.cumsum(chances, axis=0)
        wrong = ~((np.abs(sums[-1] - 1) <= 1e-6) & (chances >= -1e-9).all(axis=0))
        if wrong.any():
            raise InputError(
                f"after a stay of {spent[wrong][0]:g} the chances are {chances[:, wrong][:, 0].tolist()}",
                fix="They must lie between 0 and 1 and sum to 1 at every time.",
            )
        return np.asarray((rng.random(len(spent)) * sums[-1] >= sums[:-1]).sum(axis=0))


class DepartureStay(RuleStay):
    """Cargo takes the timetable that holds when it arrives."""

    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        period, stay = period_at(self.changes, now), np.empty(len(now))
        for number in np.flatnonzero(np.bincount(period)).tolist():
            chosen = period == number
            stay[chosen] = self._wait(self.rules[number], now[chosen], age)
        return stay, self.fork(0).draw(runs.rng, now, stay)

    @staticmethod
    def _wait(rule: Departure, now: Floats, age: float) -> Floats:
        slack = SAME_TIME * (now + rule.cycle)
        if rule.missed:
            ready = now - slack if age else now + slack
        else:
            ready = now + max(rule.cutoff - age, 0.0) - slack
        cycles, within = np.divmod(ready, rule.cycle)
        times = np.append(rule.times, rule.times[0] + rule.cycle)
        return np.asarray(np.maximum(cycles * rule.cycle + times[np.searchsorted(times, within)] - now, 0.0))


class MarkovStays(Stay):
    """Every state of a Markov process at once, from the rates (periods by transitions)."""

    def __init__(self, source: Ints, rates: Floats, states: int, changes: Floats) -> None:
        self._changes = changes
        self._total = np.array([np.bincount(source, row, states) for row in rates])
        self._first = np.searchsorted(source, np.arange(states + 1))
        self._widest = int(np.diff(self._first).max())
        # Each state's cumulative chances, by doubling, so that no digits go to a sum over all states.
        sums, step = rates.copy(), 1
        while step < self._widest:
            sums[:, step:] += np.where(source[step:] == source[:-step], sums[:, :-step], 0.0)
            step *= 2
        self._sums = sums

    def draw(self, runs: Runs, ids: Ints, now: Floats, age: float) -> tuple[Floats, Branch]:
        state, period = runs.state[ids], period_at(self._changes, now)
        stay = runs.rng.standard_exponential(len(ids)) / self._total[period, state]
        for number, change in enumerate(self._changes):
            late = np.flatnonzero((period == number) & (now + stay > change))
            period[late] += 1
            again = runs.rng.standard_exponential(len(late)) / self._total[number + 1, state[late]]
            stay[late] = change - now[late] + again
        level = runs.rng.random(len(ids)) * self._total[period, state]
        high = np.maximum(self._first[state + 1] - 1, 0)
        low, offset = np.minimum(self._first[state], high), period * self._sums.shape[1]
        for _ in range((self._widest - 1).bit_length()):
            middle = (low + high) >> 1
            beyond = self._sums.take(offset + middle) <= level
            low, high = np.where(beyond, np.minimum(middle + 1, high), low), np.where(beyond, high, middle)
        return stay, low


STAYS: dict[type, type[RuleStay]] = {
    type(None): RaceStay,
    Race: RaceStay,
    Resumable: ResumableStay,
    Choice: ChoiceStay,
    ByTime: DependentStay,
    ByFunction: DependentStay,
    Departure: DepartureStay,
}

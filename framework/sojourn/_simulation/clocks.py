"""The two random choices of a stay, when a clock rings and which way is taken, in any period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sojourn._errors import InputError
from sojourn._laws.atoms import SAME_TIME
from sojourn._laws.base import Law
from sojourn._laws.simple import Exponential
from sojourn._types import Floats, Ints

Branch: TypeAlias = int | NDArray[np.integer[Any]]
"""A state's transitions, numbered from 0: one for all runs, or one for each."""


def period_at(changes: Floats, time: Floats) -> Ints:
    """The period of each time, where period k + 1 begins at `changes[k]`."""
    return np.searchsorted(changes, time * (1 + SAME_TIME), side="right")


def memoryless(law: Law | None) -> bool:
    return law is None or isinstance(law, Exponential)


def survival(law: Law | None, time: float) -> float:
    return 1.0 if law is None else float(law.sf(np.array([time]))[0])


class Clock:
    """A law for each period. An exponential clock changes its rate at once; others keep their law."""

    def __init__(self, laws: Sequence[Law | None], changes: Floats) -> None:
        self.laws, self._changes = laws, changes
        self._constant = all(law == laws[0] for law in laws[1:])
        self.memoryless = all(map(memoryless, laws))

    def draw(self, rng: np.random.Generator, now: Floats, age: float = 0.0) -> Floats:
        """The time left until it rings, given that it has run for `age`."""
        if self._constant:
            return _remaining(self.laws[0], rng, len(now), age)
        period = period_at(self._changes, now)
        left, changeable = np.zeros(len(now)), np.zeros(len(now), dtype=bool)
        last = period.max(initial=0)
        for number in range(period.min(initial=last), len(self.laws)):
            law = self.laws[number]
            if number and memoryless(law):
                wait = self._changes[number - 1] - now
                changeable &= left > wait
                left[changeable] = wait[changeable] + _remaining(law, rng, np.count_nonzero(changeable))
            starting = period == number
            if starting.any():
                left[starting] = _remaining(law, rng, np.count_nonzero(starting), age)
                changeable |= starting & memoryless(law)
            if number >= last and not changeable.any():
                break
        return left


def _remaining(law: Law | None, rng: np.random.Generator, size: Any, age: float = 0.0) -> Floats:
    if law is None:
        return np.full(size, np.inf)
    if not age or memoryless(law):
        return np.asarray(law.sample(rng, size), dtype=float)
    if survival(law, age) < 0.02:
        return _far_tail(law, rng, size, age) - age
    times = np.array(law.sample(rng, size), dtype=float)
    rung = np.arange(size)
    while (rung := rung[times[rung] <= age * (1 + SAME_TIME)]).size:
        times[rung] = law.sample(rng, rung.size)
    return np.asarray(times - age)


def _far_tail(law: Law, rng: np.random.Generator, size: int, age: float) -> Floats:
    """Times beyond an age that few samples reach, by bisection on the survival function."""
    reached = float(law.logsf(np.array([age]))[0])
    if not reached > -np.inf:
        raise InputError(f"no stay lasts longer than {age:g}", key="elapsed", fix="Give a shorter time.")
    level = reached - rng.standard_exponential(size)
    low, high = np.full(size, age), np.full(size, 2 * age)
    while (short := (law.logsf(high) > level) & (high < 1e300)).any():
        low[short] = high[short]
        high[short] *= 2
    for _ in range(53):
        middle = (low + high) / 2
        short = law.logsf(middle) > level
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray(high)


class Fork:
    """A choice among branches, with the weights of the period in which it is made."""

    def __init__(self, branches: Sequence[int], weights: Floats, changes: Floats) -> None:
        self._only = branches[0] if len(branches) == 1 else None if len(branches) else 0
        if self._only is None:
            self._branches = np.array(branches, dtype=np.min_scalar_type(max(branches)))
            self._in_order = branches[-1] - branches[0] == len(branches) - 1
            sums = np.cumsum(weights, axis=1)
            self._limits = sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], 1.0)
            self._changes = None if (self._limits == self._limits[0]).all() else changes

    def draw(self, rng: np.random.Generator, now: Floats, wait: Floats | float = 0.0) -> Branch:
        """The branch of each run that chooses after `wait`."""
        if self._only is not None:
            return self._only
        level = rng.random(len(now))
        if self._changes is None and len(self._branches) > 32:
            return self._branches[np.searchsorted(self._limits[0], level, side="right")]
        limits = self._limits[0 if self._changes is None else period_at(self._changes, now + wait)]
        passed = np.zeros(len(now), dtype=self._branches.dtype)
        for limit in limits.T:
            passed += level >= limit
        return passed + self._branches[0] if self._in_order else self._branches[passed]

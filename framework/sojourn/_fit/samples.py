"""Observed stays, counted by their length."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from sojourn._types import Bools, Floats

_BINS = 250
_IDENTICAL = 1e-9
"""Differences of timestamps that agree this closely are the same length."""


@attrs.frozen(eq=False)
class Tally:
    """Counts, which need not be whole, at ascending and distinct times."""

    times: Floats
    counts: Floats

    @classmethod
    def of(cls, times: Floats, counts: Floats | None = None) -> Tally:
        if counts is None:
            distinct, repeats = np.unique(times, return_counts=True)
            return cls(distinct, repeats.astype(float))
        distinct, place = np.unique(times[counts > 0], return_inverse=True)
        return cls(distinct, np.bincount(place, counts[counts > 0]).astype(float))

    @classmethod
    def joined(cls, *tallies: Tally) -> Tally:
        filled = [tally for tally in tallies if len(tally)]
        if len(filled) < 2:
            return filled[0] if filled else NOTHING
        return cls.of(np.concatenate([t.times for t in filled]), np.concatenate([t.counts for t in filled]))

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def total(self) -> float:
        return float(self.counts.sum())

    @cached_property
    def exposure(self) -> float:
        return float(self.counts @ self.times)

    @property
    def mean(self) -> float:
        return self.exposure / self.total

    @cached_property
    def sd(self) -> float:
        return math.sqrt(self.counts @ (self.times - self.mean) ** 2 / self.total)

    @property
    def longest(self) -> float:
        return float(self.times[-1]) if len(self) else 0.0

    @cached_property
    def distinct(self) -> int:
        return 1 + int(np.count_nonzero(np.diff(self.times) > _IDENTICAL * self.times[1:]))

    def weighted(self, shares: Floats | Bools | float) -> Tally:
        counts = self.counts * shares
        return Tally(self.times[counts > 0], counts[counts > 0])

    def coarse(self) -> Tally:
        """A few hundred times that stand for all. Bins are narrow both in rank and in log time."""
        if len(self) <= 2 * _BINS:
            return self
        by_length = np.searchsorted(self.times, np.geomspace(self.times[1], self.times[-1], _BINS)[1:-1])
        by_rank = np.arange(_BINS) * len(self) // _BINS
        first = np.unique(np.concatenate([[0, 1], by_rank, by_length]))
        counts = np.add.reduceat(self.counts, first)
        return Tally(np.add.reduceat(self.counts * self.times, first) / counts, counts)


NOTHING = Tally(np.empty(0), np.empty(0))


@attrs.frozen(eq=False)
class Sample:
    """The stays in a state: those that `ended`, by destination, and those still going when watching ended."""

    ended: tuple[Tally, ...]
    censored: Tally
    instant: float
    """A stay of length 0 counts as one that is shorter than this."""
    resolution: float = 0.0
    """The step to which lengths were rounded."""

    @property
    def total(self) -> float:
        return sum(tally.total for tally in self.ended) + self.censored.total

    @property
    def exposure(self) -> float:
        return sum(tally.exposure for tally in (*self.ended, self.censored))

    @property
    def longest(self) -> float:
        return max(tally.longest for tally in (*self.ended, self.censored))

    def unseen(self, survival: Callable[[Floats], Floats]) -> float:
        """Roughly, the share of a law's mean that is spent beyond the longest stay."""
        times = (self.longest or self.instant) * np.exp(np.arange(-200.5, 400) / 10)
        with np.errstate(all="ignore"):
            spent = np.nan_to_num(times * survival(times))
        return float(spent[times > self.longest].sum() / (spent.sum() or 1.0))

    @cached_property
    def coarse(self) -> Sample:
        if all(len(tally) <= 2 * _BINS for tally in (*self.ended, self.censored)):
            return self
        return attrs.evolve(
            self, ended=tuple(tally.coarse() for tally in self.ended), censored=self.censored.coarse()
        )

    def bound_for(self, destination: int, shares: Floats | float) -> Sample:
        """One destination's stays, with the given shares of the censored ones."""
        return attrs.evolve(self, ended=(self.ended[destination],), censored=self.censored.weighted(shares))

    def clock(self, destination: int) -> Sample:
        """What is known of one clock in a race: where another rang first, this one is censored."""
        others = Tally.joined(self.censored, *self.ended[:destination], *self.ended[destination + 1 :])
        return attrs.evolve(
            self, ended=(self.ended[destination],), censored=others.weighted(others.times > 0)
        )

"""What a log says beyond single stays: where entities start, their trips and cycles, and their memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from sojourn._fit.kaplan_meier import Observed
from sojourn._fit.samples import Tally
from sojourn._logs.stays import CENSORED, Stays
from sojourn._types import Bools, Floats, Ints

_LEAST_PAIRS = 20
_ENOUGH_PAIRS = 50_000
_LEAST_CORRELATION = 0.1
_FALSE_ALARMS = 0.01


class Dependence(NamedTuple):
    """The rank correlation between a stay in the state `first` and the one that follows in `second`."""

    first: str
    second: str
    correlation: float
    pairs: int


class Histories:
    def __init__(self, stays: Stays) -> None:
        self.stays = stays
        self._leaves = np.zeros(len(stays.states), dtype=bool)
        self._leaves[stays.source[stays.target != CENSORED]] = True
        self._new_entity = np.diff(stays.entity, prepend=-1) != 0
        self._follows = np.append(False, stays.target[:-1] == stays.source[1:]) & ~self._new_entity

    @cached_property
    def ends(self) -> list[str]:
        """The states that are entered and never left."""
        return [self.stays.states[state] for state in np.unique(self.stays.target[self._finishes])]

    @cached_property
    def never_left(self) -> list[str]:
        """The states in which stays were watched, but none ended."""
        sources = self.stays.source
        return [self.stays.states[state] for state in np.unique(sources[~self._leaves[sources]])]

    @cached_property
    def _finishes(self) -> Bools:
        return np.asarray((self.stays.target != CENSORED) & ~self._leaves[self.stays.target])

    @cached_property
    def _opens(self) -> Bools:
        """The stays with which an entity begins, or begins again after an end."""
        live = self._leaves[self.stays.source]
        return np.asarray(live & (self._new_entity | np.append(False, (self._finishes | ~live)[:-1])))

    def start(self, counts: Floats | None = None) -> dict[str, float]:
        """The first states' shares. Without entities: the states that nothing leads to, or the first."""
        stays = self.stays
        opens = self._opens
        if not stays.linked:
            entered = np.isin(stays.source, np.unique(stays.target[stays.target != stays.source]))
            opens = opens & (
                ~entered if (opens & ~entered).any() else stays.source == stays.source[opens].min()
            )
        totals = np.bincount(stays.source[opens], None if counts is None else counts[opens])
        return {stays.states[state]: float(totals[state] / totals.sum()) for state in np.flatnonzero(totals)}

    def trips(self) -> tuple[Tally, Tally]:
        """The times from the start to an end: those that were completed, and those that were censored."""
        return self._spans(self._opens, self._finishes)

    def cycles(self, state: str) -> tuple[Tally, Tally]:
        """Likewise, from one entry to the state to the next."""
        index = self.stays.states.index(state)
        return self._spans(self.stays.source == index, self.stays.target == index)

    @property
    def most_entered(self) -> str:
        targets = self.stays.target
        return self.stays.states[np.bincount(targets[targets != CENSORED]).argmax()]

    def _spans(self, opens: Bools, closes: Bools) -> tuple[Tally, Tally]:
        """A span is censored where its history breaks off, also at a gap that a skipped row left."""
        first = np.flatnonzero(opens | ~self._follows | np.append(False, closes[:-1]))
        lengths = np.add.reduceat(self.stays.duration, first)
        kept, closed = opens[first], closes[np.append(first[1:], len(opens)) - 1]
        return Tally.of(lengths[kept & closed]), Tally.of(lengths[kept & ~closed])

    def dependence(self) -> list[Dependence]:
        """The pairs of states whose successive stays are clearly correlated, the strongest first."""
        tested = list(self._correlations())
        limit = -special.ndtri(_FALSE_ALARMS / 2 / max(len(tested), 1))
        clear = [
            d for d in tested if abs(d.correlation) >= max(_LEAST_CORRELATION, limit / math.sqrt(d.pairs))
        ]
        return sorted(clear, key=lambda dependence: -abs(dependence.correlation))

    def _correlations(self) -> Iterator[Dependence]:
        stays, later = self.stays, np.flatnonzero(self._follows)
        for group in grouped(stays.source[later - 1] * len(stays.states) + stays.source[later]):
            rows = later[group[:: -(-len(group) // _ENOUGH_PAIRS)]]
            if len(rows) >= _LEAST_PAIRS and self._leaves[stays.source[rows[0]]]:
                first, second = self._ranks(rows - 1), self._ranks(rows)
                if first.std() > 1e-9 and second.std() > 1e-9:
                    names = (stays.states[stays.source[row]] for row in (rows[0] - 1, rows[0]))
                    yield Dependence(
                        next(names), next(names), float(np.corrcoef(first, second)[0, 1]), len(rows)
                    )

    def _ranks(self, rows: Ints) -> Floats:
        """Peto's scores: mid-ranks, where a censored stay gets the average of those that it may have.

        Leaving censored stays out would make a long stay seem to be followed by short ones.
        """
        lengths = self.stays.duration[rows].astype(np.float32).astype(float)  # Rounding errors have no rank.
        censored = self.stays.target[rows] == CENSORED
        if censored.all():
            return np.zeros(len(rows))
        observed = Observed(Tally.of(lengths[~censored]), Tally.of(lengths[censored]))
        return observed.cdf(lengths) + np.where(censored, 1.0, observed.cdf(np.nextafter(lengths, -1)))


def grouped(codes: Ints) -> list[Ints]:
    """The places of each code, in the codes' order."""
    if not len(codes):
        return []
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)

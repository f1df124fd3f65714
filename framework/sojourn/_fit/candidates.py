"""The laws that may be fitted to one destination's stays, and where the search for each begins."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import attrs
import numpy as np

from sojourn import _registry
from sojourn._errors import InputError, located
from sojourn._fit.coordinates import changed, slots
from sojourn._fit.likelihood import Component
from sojourn._fit.maximum import loglik
from sojourn._fit.samples import Sample, Tally
from sojourn._laws.base import Law
from sojourn._laws.simple import Exponential, Fixed

Start: TypeAlias = Sequence[tuple[float, Law]]
"""Weights and laws."""

_LEAST_IN_A_MODE = 5


class Candidate(ABC):
    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def refusal(self, ended: Tally) -> str | None:
        """Why these stays cannot determine the law, if they cannot."""

    @abstractmethod
    def starts(self, sample: Sample) -> list[Start]: ...

    def flaw(self, laws: Start, sample: Sample, stays: float) -> str | None:
        """Why a maximum of the likelihood is not to be believed, if it is not."""
        return None

    def again(self, fitted: Start) -> list[Candidate]:
        """What to offer a resample of the stays to which this was fitted."""
        return [self]


def _too_little(ended: Tally, stays: int, lengths: int) -> str | None:
    if ended.total < stays:
        return f"there are too few stays ({ended.total:.0f} of the {stays} needed)"
    if ended.distinct < lengths:
        return "all stays have the same length" if ended.distinct == 1 else "too few of the lengths differ"
    return None


@attrs.frozen
class Family(Candidate):
    """A distribution plugin."""

    law: type[Law]

    @property
    def name(self) -> str:
        return self.law.dist

    @cached_property
    def example(self) -> Law | None:
        try:
            return self.law.guess(2.0, 1.0)
        except Exception:  # One plugin's fault must not end the fit.
            return None

    @property
    def parameters(self) -> int:
        return len(slots(self.example)) if self.example else 0

    def refusal(self, ended: Tally) -> str | None:
        return _too_little(ended, 2 * self.parameters - 1, self.parameters)

    def starts(self, sample: Sample) -> list[Start]:
        """The likeliest of the laws that match the stays' moments, taken in several ways."""

        def score(law: Law) -> float:
            return loglik([Component(0, 1.0, law)], sample)

        laws = list(self._guesses(_moments(sample)))
        best = max(laws, key=score, default=None)
        if best is None or score(best) == -math.inf or "guess" not in vars(self.law):
            laws += self._guesses((sample.longest * k, sample.longest * k) for k in (1e-3, 0.1, 1))
            mean = sample.ended[0].mean or sample.instant
            best = max((other for law in laws for other in _rescaled(law, mean)), key=score, default=None)
        return [] if best is None else [[(1.0, best)]]

    def _guesses(self, moments: Iterable[tuple[float, float]]) -> Iterator[Law]:
        for mean, sd in moments:
            with suppress(InputError, ArithmeticError):
                if law := self.law.guess(mean, sd):
                    yield law


def _moments(sample: Sample) -> Iterator[tuple[float, float]]:
    ended, censored = sample.ended[0], sample.censored
    for tally in (ended, Tally.joined(ended, censored)) if len(censored) else (ended,):
        mean = tally.mean or sample.instant
        yield mean, tally.sd if tally.distinct > 1 else mean
    mean = (ended.exposure + censored.exposure) / ended.total or sample.instant
    yield mean, mean


def _rescaled(law: Law, mean: float) -> Iterator[Law]:
    """The law, and the same with each plain number read as a time, a rate or a logarithm in turn."""
    yield law
    for slot in slots(law):
        if not (slot.kind.dimension or slot.whole):
            for value in (mean, 1 / mean, math.log(mean)):
                with suppress(InputError):
                    yield changed(law, [slot], [value])


@attrs.frozen
class Pair(Candidate):
    """A mixture of two laws of one family."""

    family: Family
    begin: Start = ()

    @property
    def name(self) -> str:
        return f"mixture of two {self.family.name}"

    def refusal(self, ended: Tally) -> str | None:
        return _too_little(ended, 4 * _LEAST_IN_A_MODE, 6)

    def starts(self, sample: Sample) -> list[Start]:
        """The stays are split at several ranks and at their widest gap, and into a middle and its sides."""
        if self.begin:
            return [self.begin]
        ended = sample.ended[0]
        ranks = (np.cumsum(ended.counts) - ended.counts / 2) / ended.total
        inside = np.abs(ranks - 0.5) < 0.5 - (_LEAST_IN_A_MODE - 1) / ended.total
        gaps = np.diff(np.log(np.maximum(ended.times, sample.instant))) * (inside[1:] & inside[:-1])
        splits = [ranks <= rank for rank in (0.15, 0.5, 0.85, ranks[gaps.argmax()])]
        starts: list[Start] = []
        for first in (*splits, np.abs(ranks - 0.5) < 0.3):
            parts = [ended.weighted(first), ended.weighted(~first)]
            if all(len(part) and part.distinct > 1 for part in parts):
                laws = self.family._guesses((part.mean, part.sd) for part in parts)
                starts.append(
                    [(part.total / ended.total, law) for part, law in zip(parts, laws, strict=False)]
                )
        return [start for start in starts if len(start) == 2]

    def flaw(self, laws: Start, sample: Sample, stays: float) -> str | None:
        """A component that sits on a few close stays makes the likelihood as large as one likes."""
        widths = [float(np.diff(law.ppf(np.array([0.1, 0.9])))[0]) for _, law in laws]
        middle = max(float(law.ppf(np.array([0.5]))[0]) for _, law in laws)
        few = min(weight for weight, _ in laws) * stays < _LEAST_IN_A_MODE - 0.5
        if few or min(widths) < max(sample.resolution, 1e-7 * middle):
            return "the likelihood has no maximum with two modes"
        return None

    def again(self, fitted: Start) -> list[Candidate]:
        return [Pair(self.family, fitted), self.family]


@attrs.frozen
class Constant(Candidate):
    """A fixed delay."""

    @property
    def name(self) -> str:
        return Fixed.dist

    def refusal(self, ended: Tally) -> str | None:
        return None if ended.distinct == 1 else "the stays differ in length"

    def starts(self, sample: Sample) -> list[Start]:
        return [[(1.0, Fixed(sample.ended[0].longest))]]


SIMPLEST = Family(Exponential)


def pairs() -> list[Candidate]:
    return [Pair(Family(_registry.find("distribution", name))) for name in ("gamma", "lognormal")]


def families() -> list[Family]:
    return [
        family for law in _registry.available("distribution").values() if (family := Family(law)).parameters
    ]


def automatic() -> list[Candidate]:
    """A family with a whole-number parameter is a special case of another, and is fitted only on request."""
    return [f for f in families() if f.example and not any(slot.whole for slot in slots(f.example))]


def named(names: Iterable[str]) -> list[Candidate]:
    """What `--dist` asks for."""
    special: dict[str, list[Candidate]] = {"mixture": pairs(), "fixed": [Constant()]}
    found: list[Candidate] = []
    for name in names:
        with located("--dist"):
            family = Family(_registry.find("distribution", name))
        if name not in special and not family.parameters:
            choices = ", ".join([*(family.name for family in families()), *special])
            fix = f"Choose one or more from {choices}; or empirical alone."
            raise InputError(f"the law {name!r} cannot be fitted by likelihood", fix=fix, key="--dist")
        found += special.get(name, [family])
    return found

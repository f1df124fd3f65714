"""What the stays say with no law assumed, and how far a law is from that."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn._fit.samples import Sample, Tally
from sojourn._laws.base import Law
from sojourn._laws.simple import Fixed
from sojourn._types import Bools, Floats, Ints

NEGLIGIBLE_DISTANCE = 0.01
_FEW_AT_RISK = 10


class Observed:
    """The Kaplan–Meier estimate. A stay censored at the time of an event outlasts it."""

    def __init__(self, ended: Tally, censored: Tally) -> None:
        self.times, self._events = ended.times, ended.counts
        self._total = ended.total + censored.total
        later = np.append(np.cumsum(censored.counts[::-1])[::-1], 0.0)
        self.at_risk = (
            np.cumsum(ended.counts[::-1])[::-1] + later[np.searchsorted(censored.times, ended.times)]
        )
        self.survival = np.cumprod(1 - ended.counts / self.at_risk)
        self.survival_before = np.concatenate([[1.0], self.survival[:-1]])
        self.longest = max(ended.longest, censored.longest)

    @property
    def masses(self) -> Floats:
        return np.asarray(self.survival_before * self._events / self.at_risk)

    @property
    def beyond(self) -> float:
        """The probability that is left after the last event."""
        return float(self.survival[-1])

    @property
    def mean(self) -> float:
        """Unknown where censoring hides the tail."""
        return math.nan if self.beyond or not self.reliable.all() else float(self.masses @ self.times)

    @cached_property
    def reliable(self) -> Bools:
        """Not the last times, if censoring leaves so few stays there that each moves the curve a long way."""
        step = self.survival_before / self.at_risk
        return np.asarray((self.at_risk >= _FEW_AT_RISK) | (step <= max(2 * step[0], NEGLIGIBLE_DISTANCE)))

    def cdf(self, t: Floats) -> Floats:
        return np.asarray(1 - np.append(1.0, self.survival)[np.searchsorted(self.times, t, side="right")])

    def quantile(self, level: float) -> float:
        place = np.searchsorted(1 - self.survival, level * (1 - 1e-12))
        return float(self.times[place]) if place < len(self.times) else math.nan

    def spread_out(self, count: int) -> Ints:
        """The places of at most so many times, evenly spread in probability."""
        if len(self.times) <= count:
            return np.arange(len(self.times))
        fallen = 1 - self.survival
        return np.unique(np.searchsorted(fallen, np.linspace(0, 1, count) * fallen[-1]))

    @cached_property
    def band(self) -> Floats:
        """The shape of Hall and Wellner's confidence band. Without censoring it is 1 / √n throughout."""
        left = self.at_risk - self._events
        steps = np.divide(self._events, self.at_risk * left, out=np.zeros(len(left)), where=left > 0)
        survival = np.where(left > 0, self.survival, self.survival_before)
        return np.asarray(survival * (1 + self._total * np.cumsum(steps)) / math.sqrt(self._total))


class Distance(NamedTuple):
    ks: float
    """The Kolmogorov–Smirnov distance."""
    statistic: float
    """What rounding does not explain of it, scaled as √n · D is; 0 where it is too small to matter."""

    @property
    def doubtful(self) -> bool:
        return self.statistic > 1.0

    @property
    def fits(self) -> bool:
        """By the 5 % test for a law given beforehand, which is lenient with a fitted one."""
        return self.statistic <= 1.358


def distance(law: Law, observed: Observed, sample: Sample) -> Distance:
    if isinstance(law, Fixed):
        return Distance(0.0, 0.0)

    def gaps(half_step: float) -> Floats:
        times = observed.times
        before = law.sf(np.maximum(times - half_step, 0.0))
        after = law.sf(np.maximum(times + half_step, sample.instant)) if half_step or not times[0] else before
        gap = np.maximum(after - observed.survival, observed.survival_before - before)
        return np.where(observed.reliable, gap, 0.0)

    with np.errstate(all="ignore"):
        plain = gaps(0.0)
        if plain.max() < NEGLIGIBLE_DISTANCE:
            return Distance(float(plain.max()), 0.0)
        unexplained = gaps(sample.resolution / 2) if sample.resolution else plain
    statistic = np.where(unexplained < NEGLIGIBLE_DISTANCE, 0.0, unexplained / observed.band).max()
    return Distance(float(plain.max()), float(statistic))

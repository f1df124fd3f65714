"""The likelihood of a state's stays, with its derivatives.

A stay follows one of several components, drawn by weight. Each has a law and a destination. A stay that ended
may be of any component with its destination, and a censored one of any at all. One component is a plain law
or a clock in a race, one for each destination is a branch, and two for a destination are a mixture.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn._errors import InputError
from sojourn._fit.coordinates import Axis, changed, slots
from sojourn._fit.samples import Sample, Tally
from sojourn._laws.base import Law
from sojourn._laws.simple import Fixed
from sojourn._types import Floats

_STEP = 3e-4
"""For differences: about how much one stay's log-likelihood should change."""


class Component(NamedTuple):
    destination: int
    weight: float
    law: Law


def log_terms(law: Law, ended: Tally, censored: Tally, instant: float) -> Floats:
    """The log-likelihood of a stay of each length: first those that ended, then the censored ones."""
    if isinstance(law, Fixed):
        return np.concatenate([np.zeros(len(ended)), np.where(censored.times > ended.longest, -np.inf, 0.0)])
    terms = np.concatenate([_log_density(law, ended), law.logsf(censored.times) if len(censored) else []])
    if ended.times[0] == 0:
        terms[0] = np.log(law.cdf(np.array([instant]))[0])
    return terms


def _log_density(law: Law, ended: Tally) -> Floats:
    if type(law).pdf is not Law.pdf or type(law).logpdf is not Law.logpdf:
        return law.logpdf(ended.times)
    # The law's own fallback would study its whole shape anew at every trial point.
    step = 1e-3 * _variation(ended) * ended.times
    before, after = ended.times - step, ended.times + step
    below = law.cdf(before)
    mass = np.where(below < 0.5, law.cdf(after) - below, law.sf(before) - law.sf(after))
    return np.log(mass / (2 * step))


def _variation(ended: Tally) -> float:
    return min(1.0, ended.sd / ended.mean) if ended.distinct > 1 else 1.0


class _Terms:
    """One component's log-likelihoods as a function of its law's coordinates."""

    def __init__(self, component: Component, sample: Sample, held: bool) -> None:
        self.destination, self._law, self._sample = component.destination, component.law, sample
        self.ended = sample.ended[component.destination]
        held = held or isinstance(self._law, Fixed)
        free = [] if held else [slot for slot in slots(self._law) if not slot.whole]
        self.axes = [Axis(slot, self.ended.mean or sample.instant) for slot in free]
        self._steps = np.full(len(free), _STEP * _variation(self.ended))
        self._last: tuple[bytes, Floats] | None = None

    def law(self, values: Sequence[float]) -> Law:
        return changed(self._law, [axis.slot for axis in self.axes], values) if self.axes else self._law

    def at(self, x: Floats) -> Floats:
        if self._last is None or self._last[0] != x.tobytes():
            try:
                law = self.law([axis.value(item) for axis, item in zip(self.axes, x.tolist(), strict=True)])
                terms = log_terms(law, self.ended, self._sample.censored, self._sample.instant)
            except (InputError, ArithmeticError):
                terms = np.full(len(self.ended) + len(self._sample.censored), -np.inf)
            self._last = x.tobytes(), terms
        return self._last[1]

    def derivatives(self, x: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """Each term's gradient, and the Hessian of the terms' sum with these counts."""
        counted, centre = counts > 0, self.at(x)
        slopes, hessian = np.zeros((len(x), len(counts))), np.zeros((len(x), len(x)))

        def probe(move: Floats) -> tuple[Floats, float]:
            ahead, behind = (np.where(counted, self.at(x + sign * move) - centre, 0.0) for sign in (1, -1))
            return (ahead - behind) / 2, float(counts @ (ahead + behind))

        for i, direction in enumerate(np.eye(len(x))):
            for attempt in range(3):
                rise, hessian[i, i] = probe(self._steps[i] * direction)
                slopes[i] = rise / self._steps[i]
                steepness = math.sqrt(counts @ slopes[i] ** 2 / counts.sum())
                wanted = _STEP / max(1.0, steepness) if math.isfinite(steepness) else self._steps[i] / 100
                if attempt == 2 or 0.2 < wanted / self._steps[i] < 5:
                    break
                self._steps[i] = wanted
        for i, j in itertools.combinations(range(len(x)), 2):
            both = probe(np.where([k in (i, j) for k in range(len(x))], self._steps, 0.0))[1]
            hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
        return slopes, hessian / np.outer(self._steps, self._steps)


class _Group(NamedTuple):
    """Stays that may be of the same components, and where they lie among each one's terms."""

    counts: Floats
    members: list[int]
    part: slice


class Likelihood:
    """A function of all laws' coordinates, followed by the log of each later weight over the first.

    With `only`, the laws of the other destinations are held as they are.
    """

    def __init__(self, components: Sequence[Component], sample: Sample, only: int | None = None) -> None:
        self.terms = [_Terms(each, sample, only not in (None, each.destination)) for each in components]
        self.total = sample.total
        ends = list(itertools.accumulate((len(terms.axes) for terms in self.terms), initial=0))
        self.places = [np.arange(first, last) for first, last in itertools.pairwise(ends)]
        self._first_weight = ends[-1]
        odds = [math.log(component.weight / components[0].weight) for component in components[1:]]
        self.start = np.array([*(axis.start() for terms in self.terms for axis in terms.axes), *odds])
        self._groups = [
            _Group(
                tally.counts, [j for j, c in enumerate(components) if c.destination == k], slice(len(tally))
            )
            for k, tally in enumerate(sample.ended)
        ]
        if len(sample.censored):
            everyone = list(range(len(components)))
            self._groups.append(_Group(sample.censored.counts, everyone, slice(-len(sample.censored), None)))

    def log_weights(self, x: Floats) -> Floats:
        odds = np.concatenate([[0.0], x[self._first_weight :]])
        return np.asarray(odds - np.logaddexp.reduce(odds))

    def destination_of(self, coordinate: int) -> int:
        owners = [j for j, place in enumerate(self.places) for _ in place] + list(range(1, len(self.terms)))
        return self.terms[owners[coordinate]].destination

    def _joint(self, x: Floats) -> list[Floats]:
        """For each group, members by stays: the log of the weight times the likelihood."""
        rows = zip(self.terms, self.places, self.log_weights(x), strict=True)
        weighted = [terms.at(x[place]) + log_weight for terms, place, log_weight in rows]
        return [np.array([weighted[j][group.part] for j in group.members]) for group in self._groups]

    def value(self, x: Floats) -> float:
        pairs = zip(self._groups, self._joint(x), strict=True)
        total = sum(float(group.counts @ _log_sum(joint)) for group, joint in pairs)
        return total if math.isfinite(total) else -math.inf

    def shares(self, x: Floats) -> list[Floats]:
        """Likewise, the chance that the stay is of that member. Censored stays are the last group."""
        return [np.exp(joint - _log_sum(joint)) for joint in self._joint(x)]

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian, by Louis's identity, which needs differences only within each law."""
        shares = self.shares(x)
        counts: list[list[Floats]] = [[] for _ in self.terms]
        for group, share in zip(self._groups, shares, strict=True):
            for j, row in zip(group.members, share, strict=True):
                counts[j].append(group.counts * row)

        # The first weight gets a coordinate too, which is dropped at the end.
        size = len(x) + 1
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        own = [np.append(place, self._first_weight + j) for j, place in enumerate(self.places)]
        scores = []
        for terms, place, parts in zip(self.terms, own, counts, strict=True):
            count = np.concatenate(parts)
            slopes, curvature = terms.derivatives(x[place[:-1]], count)
            scores.append(np.vstack([slopes, np.ones(len(count))]))
            gradient[place] = scores[-1] @ count
            hessian[np.ix_(place[:-1], place[:-1])] = curvature
        for group, share in zip(self._groups, shares, strict=True):
            if len(group.members) > 1:
                parts = [scores[j][:, group.part] * row for j, row in zip(group.members, share, strict=True)]
                for j, part in zip(group.members, parts, strict=True):
                    hessian[np.ix_(own[j], own[j])] += (part * group.counts) @ scores[j][:, group.part].T
                mean, place = np.vstack(parts), np.concatenate([own[j] for j in group.members])
                hessian[np.ix_(place, place)] -= (mean * group.counts) @ mean.T

        weights, last = np.exp(self.log_weights(x)), slice(self._first_weight, None)
        gradient[last] -= self.total * weights
        hessian[last, last] -= self.total * (np.diag(weights) - np.outer(weights, weights))
        kept = np.arange(size) != self._first_weight
        return gradient[kept], hessian[kept][:, kept]


def _log_sum(rows: Floats) -> Floats:
    if len(rows) == 1:
        return np.asarray(rows[0])
    largest = rows.max(axis=0)
    return np.asarray(largest + np.log(np.exp(rows - largest).sum(axis=0)))

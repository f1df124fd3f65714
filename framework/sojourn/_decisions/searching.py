"""Searches within a box that do not trust a function to be smooth or to have one optimum."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

Point: TypeAlias = tuple[float, ...]
Scores: TypeAlias = Callable[[Sequence[Point]], list[float]]
"""Lower is better, and infinite is a point that failed or is not allowed. It remembers what it has seen."""

_STARTS, _MOST_DIPS = 5, 16
FINEST = 1e-9
"""A search ends at this share of a range."""


class Side(NamedTuple):
    low: float
    high: float
    is_whole: bool = False

    def clipped(self, x: float) -> float:
        x = min(max(x, self.low), self.high)
        return round(x) if self.is_whole else float(x)

    def spread(self, count: int) -> list[float]:
        """Evenly and, where the range spans decades, also in equal ratios."""
        points = np.linspace(self.low, self.high, count).tolist()
        if self.low >= 0 and self.high > 30 * self.low:
            points += np.geomspace(self.low or 1e-6 * self.high, self.high, count // 2).tolist()
        return sorted({self.clipped(x) for x in points})

    def is_settled(self, a: float, b: float, share: float = FINEST) -> bool:
        if self.is_whole:
            return abs(a - b) <= 1
        size = min(self.high - self.low, max(abs(a), abs(b), 1e-9 * (self.high - self.low)))
        return abs(a - b) <= max(share * size, 4 * math.ulp(a))


def lowest(scores: Scores, box: Sequence[Side], count: int, share: float) -> Point:
    """Scan `count` values of each side, then narrow down the dips to this share of the ranges."""
    if len(box) == 1:
        dips = _dips(scores, box[0], count)
        for fineness in (1e-3, 1e-4, 1e-6, 0.0) if dips else ():
            least = min(dip.score for dip in dips)
            hopeful = [dip for dip in dips if dip.score == least or dip.hope < least]
            dips = sorted(hopeful, key=lambda dip: dip.score)[: _MOST_DIPS if fineness else 2]
            for dip in dips:
                dip.narrow(max(fineness, share))
        return (min(dips, key=lambda dip: dip.score).best if dips else box[0].low,)
    from scipy.ndimage import minimum_filter

    sides = [side.spread(count) for side in box]
    grid = list(itertools.product(*sides))
    values = np.reshape(scores(grid), [len(side) for side in sides])
    places = np.argwhere((values == minimum_filter(values, 3, mode="nearest")) & (values < math.inf))
    found = [grid[int(values.argmin())]]
    for _, at in sorted({values[tuple(at)]: at.tolist() for at in places}.items())[:_STARTS]:
        start = tuple(side[k] for side, k in zip(sides, at, strict=True))
        steps = [np.ptp(side[max(k - 1, 0) : k + 2]) / 2 for side, k in zip(sides, at, strict=True)]
        found.append(_polished(scores, box, start, steps, share))
    return found[int(np.argmin(scores(found)))]


def look_below_zero(scores: Scores, side: Side, count: int, share: float) -> None:
    """Scan a side, and follow each dip that might reach a score of 0 between the scanned values."""
    for dip in sorted(_dips(scores, side, count), key=lambda dip: dip.hope)[:_MOST_DIPS]:
        for fineness in (3e-3, 1e-3, 1e-4, 1e-5, 1e-7):
            if dip.hope <= 0 < dip.score:
                dip.narrow(max(fineness, share))


@attrs.define
class _Dip:
    scores: Scores
    side: Side
    low: float
    best: float
    high: float

    @property
    def score(self) -> float:
        return self.scores([(self.best,)])[0]

    @property
    def hope(self) -> float:
        """How low it may go, if a slope that leads into it carries on to a step or to its bottom."""
        ends = [end for end in (self.low, self.high) if end != self.best]
        slopes = [(self.scores([(end,)])[0] - self.score) / abs(end - self.best) for end in ends]
        steepest = max((slope for slope in slopes if slope < math.inf), default=0.0)
        return self.score - steepest * (self.high - self.low)

    def narrow(self, share: float) -> None:
        """Golden sections that keep the best point so far, and so end on the good side of a step."""
        side = self.side
        while not all(side.is_settled(end, self.best, share) for end in (self.low, self.high)):
            far = self.high if self.high - self.best > self.best - self.low else self.low
            step = 0.381966 * (far - self.best)
            trial = side.clipped(
                self.best + (math.copysign(max(abs(step), 1), step) if side.is_whole else step)
            )
            if trial == self.best:
                break
            if self.scores([(trial,)])[0] < self.score:
                self.best, trial = trial, self.best
            self.low, self.high = (self.low, trial) if trial > self.best else (trial, self.high)


def _dips(scores: Scores, side: Side, count: int) -> list[_Dip]:
    """A level stretch counts as one dip, at its beginning."""
    places = side.spread(count)
    values = [math.inf, *scores([(x,) for x in places]), math.inf]
    return [
        _Dip(scores, side, places[max(k - 1, 0)], x, places[min(k + 1, len(places) - 1)])
        for k, x in enumerate(places)
        if values[k] > values[k + 1] <= values[k + 2]
    ]


def _polished(scores: Scores, box: Sequence[Side], best: Point, steps: list[float], share: float) -> Point:
    """Nelder and Mead's simplex, restarted while that helps, and mirrored at the bounds."""
    from scipy.optimize import minimize

    def point(shifts: Sequence[float], origin: Point) -> Point:
        moved = (x + shift * step for x, shift, step in zip(origin, shifts, steps, strict=True))
        return tuple(side.clipped(_mirrored(x, side)) for side, x in zip(box, moved, strict=True))

    def score(shifts: Sequence[float], origin: Point) -> float:
        return min(scores([point(shifts, origin)])[0], 1e300)

    simplex = np.vstack([np.zeros(len(box)), np.eye(len(box))])
    for size in (1.0, -0.7, 0.1):
        settings = {"initial_simplex": size * simplex, "xatol": 10 * share, "fatol": math.inf}
        settings["maxfev"] = 120 * len(box)
        end = minimize(score, simplex[0], (best,), "Nelder-Mead", options=settings).x
        (before, after) = scores([best, point(end, best)])
        if after < before:
            best = point(end, best)
        if size < 0 and not after < before - 1e-10 * abs(before):
            break
    return best


def _mirrored(x: float, side: Side) -> float:
    return 2 * side.low - x if x < side.low else 2 * side.high - x if x > side.high else x


def edge(scores: Scores, side: Side, good: float, bad: float, share: float) -> tuple[float, float]:
    """Between a score of at most 0 and one above: the last good value, and the first bad one."""
    while not side.is_settled(good, bad, share):
        middle = side.clipped((good + bad) / 2)
        good, bad = (middle, bad) if scores([(middle,)])[0] <= 0 else (good, middle)
    return good, bad

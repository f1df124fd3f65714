"""Searches within a box that do not trust a function to be smooth or to have one optimum."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

Point: TypeAlias = tuple[float, ...]
Scores: TypeAlias = Callable[[Sequence[Point]], list[float]]
"""Lower is better, and infinite is a point that failed or is not allowed. It remembers what it has seen."""

_STARTS = 5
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
    """Scan `count` values of each side, then narrow down the best few dips to this share of the ranges."""
    sides = [side.spread(count) for side in box]
    grid = list(itertools.product(*sides))
    values = np.reshape(scores(grid), [len(side) for side in sides])
    from scipy.ndimage import minimum_filter

    dips = np.argwhere((values == minimum_filter(values, 3, mode="nearest")) & (values < math.inf))
    # A dip beside a step may hide a value as much better as the slope leading to it suggests.
    ranked = sorted(map(tuple, dips), key=lambda at: values[at] - _descent(values, at))
    distinct = list({values[at]: at for at in reversed(ranked)}.values())[::-1]
    found = [grid[int(values.argmin())]]
    for at in distinct[:_STARTS]:
        start = tuple(side[k] for side, k in zip(sides, at, strict=True))
        near = [
            (side[max(k - 1, 0)], side[min(k + 1, len(side) - 1)]) for side, k in zip(sides, at, strict=True)
        ]
        if len(box) == 1:
            found.append(_narrowed(scores, box[0], start[0], *near[0], share))
        else:
            found.append(_polished(scores, box, start, [(b - a) / 2 for a, b in near], share))
    return found[int(np.argmin(scores(found)))]


def _descent(values: np.ndarray, at: tuple[int, ...]) -> float:
    if values.ndim > 1:
        return 0.0
    beside = [values[k] - values[at] for k in (at[0] - 1, at[0] + 1) if 0 <= k < len(values)]
    return float(min((rise for rise in beside if rise < math.inf), default=0.0))


def _narrowed(scores: Scores, side: Side, best: float, low: float, high: float, share: float) -> Point:
    """Golden sections that keep the best point so far, and so end on the good side of a step."""
    while not (side.is_settled(low, best, share) and side.is_settled(best, high, share)):
        far = high if high - best > best - low else low
        step = 0.381966 * (far - best)
        trial = side.clipped(best + (math.copysign(max(abs(step), 1), step) if side.is_whole else step))
        if trial == best:
            break
        here, there = scores([(best,), (trial,)])
        if there < here:
            best, trial = trial, best
        low, high = (low, trial) if trial > best else (trial, high)
    return (best,)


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

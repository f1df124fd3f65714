"""Round times that suit a range."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np


def rounded(time: float, digits: int = 2) -> float:
    return float(f"{time:.{digits}g}")


def even(low: float, high: float, count: int = 6) -> list[float]:
    """About `count` times in round, equal steps that lie above `low` and reach `high`."""
    if not high > low * (1 + 1e-9):
        return [high]
    rough = (high - low) / count
    decade = 10.0 ** math.floor(math.log10(rough))
    step = decade * next(factor for factor in (1, 2, 2.5, 5, 10) if factor * decade >= rough)
    return [rounded(k * step, 12) for k in range(math.floor(low / step) + 1, math.ceil(high / step) + 1)]


def suited(low: float, high: float, count: int = 6) -> list[float]:
    """Equal steps or, where the range covers several decades, equal ratios."""
    if not 0 < 30 * low < high:
        return even(low, high, count)
    return sorted({_one_two_five(time) for time in np.geomspace(low, high, count + 1)})


def _one_two_five(time: float) -> float:
    decade = 10.0 ** math.floor(math.log10(time))
    return rounded(decade * min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * decade / time))))


def dense(low: float, high: float, count: int = 240, jumps: Iterable[float] = ()) -> list[float]:
    """Times to draw a curve through, with one on each side of the times where it may jump."""
    sides = [time * side for time in jumps if low < time < high for side in (1 - 1e-4, 1 + 1e-4)]
    return sorted({*np.linspace(low, high, count + 1).tolist(), *sides})

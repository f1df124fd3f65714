"""How far exp(−t / mean) is from the reliability function."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sojourn._document import Number
from sojourn._present import accuracy
from sojourn._present.digits import brief, cell_text
from sojourn._report import times
from sojourn._report.inquiry import Inquiry
from sojourn._results import PassageResult
from sojourn._types import Floats

_FIRST_LOOK = np.concatenate([np.geomspace(0.005, 0.1, 6), np.linspace(0.15, 1.5, 19), [1.75, 2]])
"""Multiples of the mean."""


class Gap(NamedTuple):
    size: float
    time: float
    error: float


def first_times(life: PassageResult) -> list[float]:
    factors, spread = [*_FIRST_LOOK], life.sd / life.mean
    if spread < 0.75:
        factors += [*(1 + spread * np.linspace(-1.3, 1.3, 11))]
    if not abs(spread - 1) < 0.01:  # Far from exponential, the largest gap may lie in the tail.
        factors += [2.25, 2.5, 3, 3.5, 4]
    return [float(factor * life.mean) for factor in factors]


def gaps(life: PassageResult, curve: PassageResult) -> Floats:
    """The approximation less R(t), at the curve's times."""
    return curve.cdf + np.expm1(-curve.times / life.mean)


def doubt(life: PassageResult) -> float:
    """The most that the error of a simulated mean moves the approximation."""
    return accuracy.error_of(life, "mean") / (math.e * life.mean)


def largest_gap(inquiry: Inquiry, life: PassageResult, curve: PassageResult) -> Gap:
    """Looks at the curve's times, then at earlier ones, then twice more closely around the largest so far."""
    curves = [curve]

    def look(at: Floats) -> None:
        curves.append(inquiry.ask(inquiry.model.passage, life.to, times=at.tolist(), verify=False))

    def largest() -> Gap:
        size, time = max(pair for one in curves for pair in zip(abs(gaps(life, one)), one.times, strict=True))
        return Gap(float(size), float(time), max(one.error for one in curves) + doubt(life))

    if accuracy.simulated(curve):
        return largest()
    # Before this, the approximation has not moved by as much as the gap already found.
    earliest = max(largest().size, curve.error, 1e-7) / 2
    if earliest < _FIRST_LOOK[0]:
        count = 1 + math.ceil(12 * math.log10(_FIRST_LOOK[0] / earliest))
        look(life.mean * np.geomspace(earliest, _FIRST_LOOK[0], count))
    for _ in range(2):
        gap = largest()
        if gap.size <= 3 * gap.error:
            break
        seen = np.unique(np.concatenate([one.times for one in curves]))
        place = int(np.searchsorted(seen, gap.time))
        look(np.linspace(seen[place - 1] if place else 0.0, seen[min(place + 1, len(seen) - 1)], 17))
    return largest()


def verdict(gap: Gap, unit: str) -> str:
    opening = "The exponential approximation, exp(−t / mean), assumes a constant failure rate."
    if gap.size <= max(gap.error, 1e-12):
        bound = accuracy.error_text(100 * max(gap.size + gap.error, 1e-12))
        return f"{opening} Here it is off by less than {bound} percentage points at the times checked."
    points = cell_text(brief(100 * gap.size, error=100 * gap.error, digits=2))
    time = cell_text(Number(times.rounded(gap.time), unit))
    return f"{opening} The largest gap found is {points} percentage points, at about {time}."

"""Quantiles of many CDFs at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sojourn._types import Floats, Ints

Cdf = Callable[[Ints, Floats], Floats]
"""From which CDFs, and a time for each."""


def horizon_for(cdf: Cdf, levels: Floats, means: Floats, sds: Floats) -> float:
    """A time by which each CDF has reached its level."""
    bulk = float(np.nan_to_num(means + 3 * np.minimum(sds, means), posinf=0.0).max()) or 1.0
    horizon, last = 1.001 * bulk, np.flatnonzero(levels == levels.max())
    while horizon < 1e250 and (cdf(last, np.full(len(last), horizon)) < levels.max() * (1 - 1e-12)).any():
        horizon *= 2 if horizon < 100 * bulk else 64
    return horizon


def least_times(
    cdf: Cdf,
    levels: Floats,
    marks: Floats,
    horizon: float,
    shifts: Floats,
    close: float,
    *,
    sds: Floats,
    error: Floats,
) -> Floats:
    """For each CDF the least time at which it reaches its level, which it has by the horizon.

    The CDF of number k may jump only at `marks - shifts[k]`. A level that is met within `close` is met.
    """
    found = _search(cdf, levels, marks, horizon, shifts, close)
    # Where a CDF stays at its level, the quantile is where that begins, whichever way its error falls.
    lower = levels - np.minimum(error + close, 1e-4 * levels * (1 - levels))
    before = cdf(np.arange(len(levels)), np.minimum(found - 1e-3 * np.minimum(sds, found), horizon))
    if len(flat := np.flatnonzero((before >= lower) & (sds > 0))):
        found[flat] = _search(
            lambda rows, t: cdf(flat[rows], t), lower[flat], marks, horizon, shifts[flat], close / 100
        )
    return found


def _search(
    given: Cdf, levels: Floats, marks: Floats, horizon: float, shifts: Floats, close: float
) -> Floats:
    def cdf(rows: Ints, times: Floats) -> Floats:
        return given(rows, np.minimum(times, horizon))

    end = shifts.max() + horizon
    marks = np.unique(np.minimum(np.append(marks, [0.0, end]), end))
    marks = marks[np.diff(marks, prepend=-np.inf) > 1e-13 * marks]
    every, wanted = np.arange(len(levels)), levels * (1 - 1e-12)
    below, above = np.searchsorted(marks, shifts, "right") - 1, np.full(len(levels), len(marks) - 1)
    under, over = np.zeros(len(levels)), np.ones(len(levels))
    while len(open_ := np.flatnonzero(above - below > 1)):
        middle = (below + above)[open_] // 2
        values = cdf(open_, marks[middle] - shifts[open_])
        early = values < wanted[open_]
        below[open_[early]], under[open_[early]] = middle[early], values[early]
        above[open_[~early]], over[open_[~early]] = middle[~early], values[~early]
    low, result = np.maximum(marks[below] - shifts, 0.0), marks[above] - shifts
    high = np.maximum(result - 2e-12 * marks[above], low)
    under, over = under - wanted, cdf(every, high) - wanted
    # Where the level is not reached just before the mark, the quantile is the jump there.
    open_ = np.flatnonzero(over >= 0)
    if len(open_):
        ends = (part[open_] for part in (low, high, under, over))
        result[open_] = _between(lambda rows, t: cdf(open_[rows], t) - wanted[open_[rows]], close, *ends)
    return np.asarray(result)


@np.errstate(divide="ignore", invalid="ignore")
def _between(missed: Cdf, close: float, low: Floats, high: Floats, under: Floats, over: Floats) -> Floats:
    """Chandrupatla's method: x₁ is the newest time, x₂ is across the root, and x₃ has been dropped."""
    open_, result = np.arange(len(low)), high.copy()
    x1, x2, f1, f2, share = low, high, under, over, under / (under - over)
    for _ in range(200):
        guess = x1 + (x2 - x1) * np.clip(share, 1e-9, 1 - 1e-9)
        miss = missed(open_, guess)
        same, met = (miss < 0) == (f1 < 0), np.abs(miss) <= close
        x3, f3, x2, f2 = np.where(same, [x1, f1, x2, f2], [x2, f2, x1, f1])
        x1, f1 = guess, miss
        result[open_] = np.where(met, x1, np.maximum(x1, x2))
        across, rise = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
        parabola = f1 / (f2 - f1) * f3 / (f2 - f3) + (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
        share = np.where((rise**2 < across) & ((1 - rise) ** 2 < 1 - across), parabola, 0.5)
        going = ~met & (np.abs(x2 - x1) > 1e-13 * x1)
        open_, x1, x2, f1, f2, share = (part[going] for part in (open_, x1, x2, f1, f2, share))
        if not len(open_):
            break
    return result

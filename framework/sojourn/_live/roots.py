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
    given: Cdf, levels: Floats, marks: Floats, horizon: float, shifts: Floats, close: float
) -> Floats:
    """For each CDF the least time at which it reaches its level, which it has by the horizon.

    The CDF of number k may jump only at `marks - shifts[k]`. A level that is met within `close` is met.
    """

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
    low, high, under, over = low[open_], high[open_], under[open_], over[open_]
    for turn in range(200):  # The Anderson–Björck method, with a halving now and then.
        if not len(open_):
            break
        guess = low + (high - low) * (
            0.5 if turn % 6 == 5 else np.clip(under / (under - over), 1e-9, 1 - 1e-9)
        )
        miss = cdf(open_, guess) - wanted[open_]
        early = miss < 0
        shrink = 1 - miss / np.where(early, under, np.maximum(over, 1e-300))
        shrink[shrink <= 0.01] = 0.5
        low, under = np.where(early, guess, low), np.where(early, miss, under * shrink)
        high, over = np.where(early, high, guess), np.where(early, over * shrink, miss)
        # On a flat stretch at just that level, the search goes on to where the stretch begins.
        met = (np.abs(miss) <= close) & (
            (np.abs(miss) > 2e-12) | early | (over == miss) & (-under < 1e3 * close)
        )
        result[open_] = np.where(met, guess, high)
        going = ~met & (high - low > 1e-13 * (high + shifts[open_]))
        open_, low, high, under, over = (part[going] for part in (open_, low, high, under, over))
    return np.asarray(result)

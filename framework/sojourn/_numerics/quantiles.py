"""Quantiles of a CDF that is costly to call but takes many times at once."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sojourn._types import Floats

_PROBES = np.arange(1, 8) / 8


def search(cdf: Callable[[Floats], Floats], levels: Floats, mean: float, sd: float) -> Floats:
    """The least t with cdf(t) ≥ level, for levels in (0, 1) of a law with this mean and sd.

    Either may be infinite. A quantile that falls on a jump is the jump's time.
    """
    if not len(levels):
        return np.empty(0)
    if sd == 0:
        return np.full(len(levels), mean)
    # A level that a CDF meets exactly, as on a stair, must not be missed through rounding.
    wanted = levels - 1e-12 * np.minimum(levels, 1 - levels)
    low, high, under, over = _brackets(cdf, wanted, mean, sd)
    for _ in range(80):
        open_ = np.flatnonzero(
            (high - low > 4e-13 * high) & (over - under > 1e-11 * np.minimum(wanted, 1 - wanted))
        )
        if not len(open_):
            break
        a, b = low[open_, None], high[open_, None]
        secant = ((wanted - under)[open_] / (over - under)[open_])[:, None]
        around = np.clip(secant + np.array([-1e-2, -1e-5, 1e-5, 1e-2]), 1e-3, 1 - 1e-9)
        inside = a + (b - a) * np.sort(np.hstack([np.tile(_PROBES, (len(open_), 1)), around]), axis=1)
        times = np.hstack([a, inside, b])
        values = np.hstack([under[open_, None], cdf(inside.ravel()).reshape(inside.shape), over[open_, None]])
        rows, first = np.arange(len(open_)), np.argmax(values >= wanted[open_, None], axis=1)
        low[open_], under[open_] = times[rows, first - 1], values[rows, first - 1]
        high[open_], over[open_] = times[rows, first], values[rows, first]
    return np.array([float(f"{t:.12g}") for t in high])


def off_flats(
    highest: Callable[[Floats], Floats], levels: Floats, found: Floats, mean: float, sd: float
) -> Floats:
    """`found`, moved to the start of any stretch on which the CDF stays at the level.

    There the least error would choose any time of the stretch. `highest` is the CDF plus its error.
    """
    flat = np.isfinite(found) & (found > 0)
    if sd and flat.any():
        flat[flat] = highest(found[flat] - 1e-3 * np.minimum(found[flat], sd)) >= levels[flat]
        found = found.copy()
        found[flat] = np.minimum(found[flat], search(highest, levels[flat], mean, sd))
    return found


def _brackets(
    cdf: Callable[[Floats], Floats], wanted: Floats, mean: float, sd: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Times around each quantile, found by walking out from the mean, since far times cost the most."""
    known: dict[float, float] = {}

    def look(t: float) -> float:
        if t not in known:
            known[t] = float(cdf(np.array([t]))[0])
        return known[t]

    centre = mean if 0 < mean < math.inf else 1.0
    spread = min(sd, centre)
    t, step = centre, spread
    while look(t) < wanted.max() and t < 1e300:
        t, step = t + step, step * (2 if step < 16 * spread else 16)
    t, step = centre, spread
    if look(0.0) < wanted.max():
        least = wanted[wanted > look(0.0)].min()
        while look(t) >= least and t > 1e-300:
            t, step = max(t - step, t / 6), step * 2
    times = np.array([0.0, *sorted(known), math.inf])
    values = np.maximum.accumulate([0.0, *(known[t] for t in sorted(known)), 1.0])
    first = np.searchsorted(values, wanted)
    return times[first - 1], times[first], values[first - 1], values[first]

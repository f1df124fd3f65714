"""The moments of a heavy tail: the exact ones, less the integral over the part that has been listed."""

from __future__ import annotations

import attrs
import numpy as np

from sojourn._curves.methods import BestCurves
from sojourn._curves.table import Sampler, Table
from sojourn._numerics import panels
from sojourn._types import Floats


@attrs.frozen(eq=False)
class Tail:
    moments: Floats
    """Orders from 0, by end: E[Xᵖ; X > end]. An infinite one is given as 0."""
    mean_before: Floats
    """By end: E[X; X ≤ end]."""
    errors: Floats
    """By order."""
    is_smooth: bool
    """Whether the density has no detail on the scale of a cycle."""


def tail_beyond(curves: BestCurves, sample: Sampler, ends: Floats, exact: Floats, cycle: float) -> Tail:
    """`exact` holds E[Xᵖ] from order 0, for the one CDF of `curves`."""
    horizon, mass, powers = float(ends.max()), exact[0], np.arange(len(exact))
    atoms = curves.first.singular(horizon).atoms[0]

    def continuous(times: Floats) -> tuple[Floats, Floats]:
        values, errors = sample(times)
        return values - atoms.up_to(times), errors

    edges = np.append(0.0, horizon / 2.0 ** np.arange(max(int(np.log2(horizon / cycle)), 0) + 3)[::-1])
    table = Table.of(
        continuous, atoms, edges, lambda left, right: 1e-11 * mass * np.maximum(cycle / (right - left), 0.1)
    )
    cuts = np.unique(np.concatenate([table.edges, ends]))
    times, weights = (part.reshape(len(cuts) - 1, -1) for part in panels.quadrature(cuts))
    top = float(table.continuous(np.array([horizon]))[0])
    above, above_ends = top - table.continuous(times), top - table.continuous(ends)
    before = [table.continuous(ends) + atoms.up_to(ends)]
    for p in powers[1:]:
        areas = np.append(0.0, np.cumsum((p * times ** (p - 1) * above * weights).sum(axis=1)))
        jumps = attrs.evolve(atoms, weights=atoms.weights * atoms.times**p).up_to(ends)
        before.append(areas[np.searchsorted(cuts, ends)] - ends**p * above_ends + jumps)
    least = np.maximum(mass - before[0], 0.0) * ends ** powers[:, None]
    moments = np.where(np.isfinite(exact)[:, None], np.maximum(exact[:, None] - before, least), 0.0)

    late = table.edges[1:] > horizon / 2
    is_smooth = (
        np.diff(table.edges)[late].min() > 4 * cycle
        and atoms.beyond(horizon / 2) < 1e-14 * mass
        and curves.first.scales.longest_cycle < horizon / 2
    )
    errors = table.errors @ np.diff(table.edges[:, None] ** powers, axis=0)
    return Tail(moments, before[1], errors, bool(is_smooth))

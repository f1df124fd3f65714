"""Figures for many elapsed times from those at a few, since they are smooth in it but for some corners."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from sojourn._curves.table import DEGREE, NODES, TO_SERIES, misfit_of
from sojourn._types import Bools, Floats, Ints

FEWEST = 20
"""Up to so many elapsed times, each is worked out by itself."""


class Sample(NamedTuple):
    """Each is figures by shipments."""

    values: Floats
    errors: Floats
    allowed: Floats
    """What interpolating may add to the errors."""


Evaluate = Callable[[Floats, Floats], Sample]
"""From elapsed times and their deadlines."""


def shared(
    evaluate: Evaluate, elapsed: Floats, deadlines: Floats, breaks: Floats, until: float, *, by_elapsed: bool
) -> Floats:
    """Values and errors. A stretch of elapsed times is split until its interpolant is good enough.

    With `by_elapsed` each elapsed time is a solve, whose errors are its own and whose further deadlines cost
    nothing. After `until` no more is split.
    """
    order = np.argsort(elapsed, kind="stable")
    stretches = np.split(order, np.unique(np.searchsorted(elapsed[order], breaks)))
    found: list[tuple[Ints, Floats, Floats]] = []
    while stretches := [rows for rows in stretches if len(rows)]:
        plans = [_Plan.of(rows, elapsed[rows], deadlines[rows], by_elapsed) for rows in stretches]
        sample = evaluate(
            *(np.concatenate([getattr(plan, key) for plan in plans]) for key in ("at", "limits"))
        )
        parts = np.split(np.array(sample), np.cumsum([len(plan.at) for plan in plans])[:-1], axis=2)
        stretches = []
        for plan, part in zip(plans, parts, strict=True):
            if plan.deadline_of is None:
                found.append((plan.rows, part[0], part[1]))
                continue
            good, values, errors = plan.interpolate(part, elapsed, by_elapsed, time.monotonic() > until)
            found.append((plan.rows[good], values, errors))
            rest = plan.rows[~good]
            # Where a round costs more than its nodes, eighths find a corner sooner.
            cuts = np.linspace(plan.at[0], plan.at[-1], 3 if by_elapsed else 9)[1:-1]
            stretches += np.split(rest, np.searchsorted(elapsed[rest], cuts, "right"))
    rows, values, errors = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    return np.array([values, errors])[..., np.argsort(rows)]


class _Plan(NamedTuple):
    """Where one stretch is evaluated: at its own rows, or at the nodes for each of its deadlines."""

    rows: Ints
    at: Floats
    limits: Floats
    deadline_of: Ints | None = None

    @classmethod
    def of(cls, rows: Ints, elapsed: Floats, deadlines: Floats, by_elapsed: bool) -> _Plan:
        limits, deadline_of = np.unique(deadlines, return_inverse=True)
        if np.count_nonzero(np.diff(elapsed)) < FEWEST * (1 if by_elapsed else len(limits)):
            return cls(rows, elapsed, deadlines)
        nodes = np.append(elapsed[0] + (elapsed[-1] - elapsed[0]) * NODES[:-1], elapsed[-1])
        return cls(rows, np.tile(nodes, len(limits)), np.repeat(limits, len(nodes)), deadline_of)

    @np.errstate(invalid="ignore")
    def interpolate(
        self, sample: Floats, elapsed: Floats, noisy: bool, anyway: bool
    ) -> tuple[Bools, Floats, Floats]:
        """Which rows the nodes are good enough for, and their values and errors."""
        values, errors, allowed = sample.reshape(3, sample.shape[1], -1, DEGREE + 1)
        # A figure that is infinite or undefined throughout is as constant as any.
        same = ((values == values[..., :1]) | (np.isnan(values) & np.isnan(values[..., :1]))).all(axis=-1)
        series = np.where(same[..., None], 0.0, values - values[..., :1]) @ TO_SERIES
        misfit, noise = np.nan_to_num(misfit_of(series), nan=np.inf), errors.max(axis=-1)
        good = (same | (misfit <= np.maximum(allowed.min(axis=-1), 3 * noise * noisy))).all(axis=0)
        assert self.deadline_of is not None
        taken = good[self.deadline_of] | anyway
        own, place = (
            self.deadline_of[taken],
            (elapsed[self.rows[taken]] - self.at[0]) / (self.at[-1] - self.at[0]),
        )
        basis = chebyshev.chebvander(2 * place - 1, DEGREE)
        changes = series[:, 0] @ basis.T if len(good) == 1 else np.einsum("frk,rk->fr", series[:, own], basis)
        return taken, values[:, own, 0] + changes, (misfit + (2.5 if noisy else 1) * noise)[:, own]

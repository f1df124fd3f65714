"""99 % half-widths."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from sojourn._types import Floats

Z = 2.5758293035489004
GROUPS = 64
"""Runs fall into at most this many groups, whose spread gives the error of a total or a ratio."""


def runs_for(tolerance: float) -> int:
    """Enough runs for any probability."""
    return math.ceil(1.01 * (Z / 2 / tolerance) ** 2)


def wilson(count: ArrayLike, runs: int) -> Floats:
    """From the observed share to the far end of Wilson's interval. It is not 0 for an unseen event."""
    share, prior = np.divide(count, runs), Z * Z / runs
    radius = np.sqrt(prior * share * (1 - share) + prior * prior / 4)
    return np.asarray((radius + prior * np.abs(share - 0.5)) / (1 + prior))


def unseen(runs: float) -> float:
    """The chance of an event that so many runs may all have missed."""
    return Z * Z / (runs + Z * Z)


def of_mean(variance: ArrayLike, count: int) -> Floats:
    """Student's interval, from the mean squared deviation of `count` values."""
    if count < 2:
        return np.full(np.shape(variance), np.inf)
    return np.asarray(stdtrit(count - 1, 0.995) * np.sqrt(np.maximum(variance, 0.0) / (count - 1)))


def of_groups(values: Floats) -> Floats:
    """For the mean of equal groups, which are on the last axis."""
    return of_mean(values.var(axis=-1), values.shape[-1])


def groups_for(cells: int) -> int:
    """As many groups as memory allows. It divides GROUPS."""
    return next((groups for groups in (GROUPS, 32, 16, 8) if groups * cells <= 4_000_000), 4)


def add_at(table: Floats, cells: ArrayLike, amounts: ArrayLike) -> None:
    """Add to cells of the flattened table, which may repeat."""
    np.add.at(table.reshape(-1), np.asarray(cells), amounts)

"""Piecewise Chebyshev interpolation and Gauss quadrature on a mesh of panels, given by its edges."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre

from sojourn._types import Bools, Floats

DEGREE = 20
MOST_UNRESOLVED = 6000

_LOBATTO = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * _LOBATTO - 1, DEGREE)).T

# Gauss rules, and the oscillation across a panel that each integrates to rounding error.
_PLAIN, _PLAIN_RADIANS = legendre.leggauss(20), 18.0
_WAVY, _WAVY_RADIANS = legendre.leggauss(44), 76.0


def nodes(left: Floats, right: Floats) -> Floats:
    """The interpolation points, a row for each panel, both ends included."""
    points: Floats = left[:, None] + (right - left)[:, None] * _LOBATTO
    points[:, -1] = right
    return points


def coefficients(values: Floats) -> Floats:
    """Chebyshev coefficients from values at the nodes."""
    return values @ _TO_COEFFICIENTS


def misfit(values: Floats, *, noise_below: float | Floats = 0.0) -> Floats:
    """How far each panel's interpolant may be off; 0 where that is rounding noise, which no split removes."""
    sizes = np.abs(coefficients(values - values[:, :1]))
    last = sizes[:, -4:].max(axis=1)
    return np.where((last < noise_below) & (sizes[:, 6:11].max(axis=1) < 3 * last), 0.0, last)


def evaluate(edges: Floats, series: Floats, t: Floats) -> tuple[np.ndarray, Floats]:
    """Each t's panel, and that panel's Chebyshev series there. Points outside count as the ends."""
    panel = np.clip(np.searchsorted(edges, t, side="right") - 1, 0, len(edges) - 2)
    twice = np.clip(4 * (t - edges[panel]) / (edges[panel + 1] - edges[panel]) - 2, -2, 2)
    later = latest = np.zeros(np.shape(t))
    for column in series.T[:0:-1]:
        later, latest = column[panel] + twice * later - latest, later
    return panel, series[panel, 0] + twice / 2 * later - latest


def refine(edges: Floats, unresolved: Callable[[Floats, Floats], Bools]) -> tuple[Floats, bool]:
    """Split panels until none is unresolved or can be split, and say whether that was reached."""
    origin, found = edges[0], [edges]
    left, right = edges[:-1], edges[1:]
    while len(left):
        split = unresolved(left, right) & (right - left > np.maximum(2 * np.spacing(right), 1e-290))
        left, right = left[split], right[split]
        if len(left) > MOST_UNRESOLVED:
            break
        near, far = left - origin, right - origin
        # Laws are often singular where they start, so panels shrink geometrically towards that point.
        middle = np.where(far > 2.5 * near, origin + np.sqrt(near) * np.sqrt(far), (left + right) / 2)
        middle = np.where(near == 0, origin + far / 16, middle)
        middle = np.where((left < middle) & (middle < right), middle, (left + right) / 2)
        found.append(middle)
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    return np.unique(np.concatenate(found)), not len(left)


def quadrature(edges: Floats, frequency: float = 0.0) -> tuple[Floats, Floats]:
    """Nodes and weights for a function that the mesh resolves, times oscillations up to `frequency`."""
    left, width = edges[:-1], np.diff(edges)
    wavy = width * frequency > _PLAIN_RADIANS
    if not wavy.any():
        return _placed(_PLAIN, left, width)
    pieces = np.ceil(width[wavy] * (frequency / _WAVY_RADIANS)).astype(np.int64)
    short = np.repeat(width[wavy] / pieces, pieces)
    place = np.arange(len(short)) - np.repeat(pieces.cumsum() - pieces, pieces)
    calm = _placed(_PLAIN, left[~wavy], width[~wavy])
    times, weights = _placed(_WAVY, np.repeat(left[wavy], pieces) + short * place, short)
    return np.append(calm[0], times), np.append(calm[1], weights)


def _placed(rule: tuple[Floats, Floats], left: Floats, width: Floats) -> tuple[Floats, Floats]:
    half = width[:, None] / 2
    return (left[:, None] + half * (rule[0] + 1)).ravel(), (half * rule[1]).ravel()


def up_to(edges: Floats, end: float) -> Floats:
    """The mesh cut off at `end`."""
    return edges if end >= edges[-1] else np.append(edges[edges < end], max(end, edges[0]))

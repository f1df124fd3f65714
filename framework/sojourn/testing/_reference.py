"""Integrals of a law from its CDF alone, by plain quadrature that shares no code with the solvers."""

from __future__ import annotations

from collections.abc import Iterable

import attrs
import numpy as np

from sojourn._laws.base import Law
from sojourn._types import Floats

TAIL = 1e-11
"""The least survival probability that 1 − cdf still gives to five digits."""

_FEW = np.geomspace(TAIL, 1e-3, 80)
_LEVELS = np.concatenate([_FEW, np.linspace(0.002, 0.998, 499), 1 - _FEW[::-1]])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def quantiles(law: Law, levels: Floats) -> Floats:
    """By bisection on the bits of a float, which needs no bracket."""
    low = np.zeros(len(levels), dtype=np.int64)
    high = np.full(len(levels), 1e150).view(np.int64)
    with np.errstate(all="ignore"):
        for _ in range(63):
            middle = low + (high - low) // 2
            reached = law.cdf(middle.view(np.float64)) >= levels
            low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return high.view(np.float64)


@attrs.frozen(eq=False)
class Reference:
    edges: Floats
    """Times from 0 to the far tail, between which the CDF is smooth and rises little."""
    typical: float

    def rule(self, more_edges: Iterable[float] = ()) -> tuple[Floats, Floats]:
        """Gauss–Legendre times and weights, a row for each interval."""
        edges = np.unique([*self.edges, *more_edges])
        half = np.diff(edges)[:, None] / 2
        return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS


def reference(law: Law) -> Reference:
    marks = quantiles(law, _LEVELS)
    marks = marks[marks > 1e-100] if (marks > 1e-100).any() else np.ones(1)
    typical = float(np.median(marks))
    steps = np.exp(np.arange(np.log(min(marks[0], typical * 1e-12)), np.log(marks[-1]), 0.1))
    return Reference(np.unique([0.0, *marks, *steps]), typical)


def refined(law: Law) -> Reference:
    """With the jumps and corners that the law knows of as edges too."""
    plain = reference(law)
    known = np.array([*law.atoms().times, *law.breakpoints(), *law.support()])
    return attrs.evolve(plain, edges=np.unique([*plain.edges, *known[known < plain.edges[-1]]]))

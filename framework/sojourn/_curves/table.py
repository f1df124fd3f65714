"""A costly CDF as its jumps and a piecewise polynomial, which is cheap at any time and can be integrated."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from sojourn._laws.atoms import Atoms
from sojourn._types import Floats, Ints

DEGREE = 11
MOST_OPEN_PANELS = 4000

NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE)).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, DEGREE - k)) for k in range(DEGREE + 1)]
)

Sampler = Callable[[Floats], tuple[Floats, Floats]]
"""From times, values and their errors."""


def misfit_of(series: Floats) -> Floats:
    """Beside a corner the coefficients fall slowly, so the last ones alone would understate it."""
    return np.asarray(4 * np.abs(series[..., -3:]).sum(axis=-1))


@attrs.frozen(eq=False, slots=False)
class Table:
    atoms: Atoms
    edges: Floats
    powers: Floats
    """Powers by panels: the continuous part, on each panel's own scale from −1 to 1."""
    errors: Floats
    """By panel."""

    @classmethod
    def of(
        cls,
        continuous: Sampler,
        atoms: Atoms,
        edges: Floats,
        allowed: Callable[[Floats, Floats], Floats | float],
    ) -> Table:
        """Split the panels between `edges` until each has the misfit `allowed(left, right)`."""
        left, right, finished = edges[:-1], edges[1:], []
        while len(left):
            points = left[:, None] + (right - left)[:, None] * NODES
            points[:, -1] = right
            values, noise = (part.reshape(points.shape) for part in continuous(points.ravel()))
            series, noise = values @ TO_SERIES, noise.max(axis=1)
            misfit = misfit_of(series)
            split = misfit > np.maximum(allowed(left, right), 3 * noise + 2e-14 * np.abs(values).max(axis=1))
            split &= (right - left > 1e-12 * right) & (right > 1e-200) & (split.sum() <= MOST_OPEN_PANELS)
            finished.append(np.column_stack([left, misfit + 2.5 * noise, series])[~split])
            # A panel that is far from good holds a corner, which quarters find in fewer rounds than halves.
            far = (misfit > 300 * allowed(left, right))[split, None]
            shares = np.where(far, [0, 0.25, 0.5, 0.75, 1], [0, 0, 0.5, 0.5, 1])
            shares = np.where(far & (left[split, None] == 0), [0, 1 / 64, 1 / 8, 0.5, 1], shares)
            cuts = left[split, None] + (right - left)[split, None] * shares
            cuts[:, -1] = right[split]
            wide = np.diff(cuts, axis=1) > 0
            left, right = cuts[:, :-1][wide], cuts[:, 1:][wide]
        rows = np.vstack(finished)
        rows = rows[np.argsort(rows[:, 0])]
        return cls(atoms, np.append(rows[:, 0], edges[-1]), (rows[:, 2:] @ _TO_POWERS).T.copy(), rows[:, 1])

    def panel(self, t: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], t, side="right")

    def continuous(self, t: Floats) -> Floats:
        """Times outside the table count as its nearest end."""
        t = np.minimum(np.maximum(t, self.edges[0]), self.edges[-1])
        return self.on_panels(self.panel(t), t)

    def on_panels(self, panel: Ints, t: Floats, *, slope: bool = False) -> Floats:
        """The continuous part or its slope, where the panels are known. They broadcast against the times."""
        powers = (self._slopes if slope else self.powers).take(panel, axis=1)
        x = (t - self._middles[panel]) * self._scales[panel]
        result = powers[-1] * x
        for row in powers[-2:0:-1]:
            result += row
            result *= x
        return np.asarray(result + powers[0])

    @cached_property
    def _middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def _scales(self) -> Floats:
        return 2 / np.diff(self.edges)

    @cached_property
    def _slopes(self) -> Floats:
        return self.powers[1:] * np.arange(1, DEGREE + 1)[:, None] * self._scales

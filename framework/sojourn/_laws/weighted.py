"""A law reweighted by a function of time: what a clock's law becomes given that it wins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from sojourn._laws.atoms import SAME_TIME, Atoms
from sojourn._laws.base import Law
from sojourn._laws.mesh import NOISE, Function, Mesh
from sojourn._laws.shape import Shape
from sojourn._numerics import panels
from sojourn._types import Bools, Floats

_DERIVATIVE = chebyshev.chebvander(
    2 * panels.nodes(np.zeros(1), np.ones(1))[0] - 1, panels.DEGREE - 1
) @ chebyshev.chebder(panels.coefficients(np.eye(panels.DEGREE + 1)).T)
_INTEGRAL = chebyshev.chebint(panels.coefficients(np.eye(panels.DEGREE + 1)), lbnd=-1, axis=1)


@attrs.frozen(eq=False)
class Weight:
    """A function with values in [0, 1] that is 0 outside `window`."""

    function: Function
    of_atoms: Function | None = None
    """The weight of an atom, where ties make it differ from `function`."""
    edges: Sequence[float] | Floats = ()
    """A mesh that resolves it, if one is known."""
    corners: Sequence[float] | Floats = ()
    window: tuple[float, float] = (0.0, math.inf)


@attrs.frozen(eq=False)
class _Table:
    """A continuous measure: by panel, its integral from the left edge, and the mass on either side."""

    edges: Floats
    series: Floats
    before: Floats
    after: Floats


class Weighted(Law):
    """The law with dF′ = weight · dF / mass."""

    def __init__(self, law: Law, weight: Weight) -> None:
        self.law = law
        self.weight = weight

    @cached_property
    def mass(self) -> float:
        return self._tabulated_mass

    @cached_property
    def _tabulated_mass(self) -> float:
        return self._weighted_atoms.mass + (float(self._table.after[0]) if self._table else 0.0)

    @cached_property
    def _weighted_atoms(self) -> Atoms:
        atoms = self.law.atoms()
        if not len(atoms):
            return atoms
        return Atoms.gather(
            atoms.times, atoms.weights * (self.weight.of_atoms or self.weight.function)(atoms.times)
        )

    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        atoms = self._weighted_atoms
        return Atoms(atoms.times, atoms.weights / self.mass) if len(atoms) else atoms

    def support(self) -> tuple[float, float]:
        (low, high), (opens, closes) = self.law.support(), self.weight.window
        return max(low, opens), min(high, closes)

    def cdf(self, t: Floats) -> Floats:
        result = self._weighted_atoms.up_to(t)
        if table := self._table:
            panel, inside = panels.evaluate(table.edges, table.series, np.asarray(t, dtype=float))
            result = result + np.where(t > table.edges[0], table.before[panel] + inside, 0.0)
        return np.clip(result / self._tabulated_mass, 0.0, 1.0)

    def sf(self, t: Floats) -> Floats:
        result = self._weighted_atoms.beyond(t)
        if table := self._table:
            panel, inside = panels.evaluate(table.edges, table.series, np.asarray(t, dtype=float))
            result = result + np.where(t < table.edges[-1], table.after[panel] - inside, table.after[-1])
        return np.clip(result / self._tabulated_mass, 0.0, 1.0)

    @cached_property
    def _corners(self) -> tuple[float, ...]:
        low, high = self.support()
        points = (*self.law._shape.mesh.corners, *self.weight.corners, high)
        return tuple(point for point in points if low < point <= high and point < math.inf)

    def breakpoints(self) -> tuple[float, ...]:
        return self._corners

    @cached_property
    def _shape(self) -> Shape:
        low = self.support()[0]
        edges = self._table.edges if self._table else np.array([low, 2 * low + 1])
        noise = self.law._shape.noise_in_tail(self.weight.function) if self._table else 0.0
        known_to = min(max(noise / self.mass, 1e-60), 1e-6)
        return Shape(Mesh(self.cdf, self.sf, self.atoms(), edges, self._corners), known_to)

    @cached_property
    def _table(self) -> _Table | None:
        if self.law.atoms().mass > 1 - 1e-14:
            return None
        mesh = self.law._shape.mesh
        low, high = self.support()
        high = min(high, mesh.edges[-1])
        if not low < high:
            return None
        edges = np.unique(np.clip(np.concatenate([mesh.edges, self.weight.edges, self._corners]), low, high))
        for _ in range(4):  # The first estimate of the total, which sets the tolerance, can be far too high.
            total = self._tabulate(edges).after[0]
            edges = self._refined(edges)
            table = self._tabulate(edges)
            if table.after[0] > total / 4:
                break
        return table if table.after[0] > 0 else None

    def _samples(self, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
        """Nodes, the law's CDF there, and the weight, taken from inside where it jumps at an edge."""
        points = panels.nodes(left, right)
        margin = np.minimum(2 * SAME_TIME * right, (right - left) / 2)[:, None]
        inside = np.clip(points, left[:, None] * (1 + 2 * SAME_TIME), right[:, None] - margin)
        at_corner = (
            np.isin(left, self._corners) | np.isin(right, self._corners) | (left == self.weight.window[0])
        )
        weight = self.weight.function(np.where(at_corner[:, None], inside, points))
        return points, self.law._shape.mesh.rising(points), weight

    def _tabulate(self, edges: Floats) -> _Table:
        _, rising, weight = self._samples(edges[:-1], edges[1:])
        series = (weight * ((rising - rising[:, :1]) @ _DERIVATIVE.T)) @ _INTEGRAL
        masses = np.maximum(series.sum(axis=1), 0.0)
        unbounded = math.isinf(self.support()[1])
        rest = max(-float(rising[-1, -1]), 0.0) * weight[-1, -1] if unbounded else 0.0
        after = np.cumsum(np.append(masses, rest)[::-1])[::-1]
        return _Table(edges, series, np.cumsum(masses) - masses, after)

    def _refined(self, edges: Floats) -> Floats:
        table = self._tabulate(edges)
        median = edges[1:][np.argmax(table.after[1:] <= table.after[0] / 2)]

        def unresolved(left: Floats, right: Floats) -> Bools:
            points, rising, weight = self._samples(left, right)
            inner = left > edges[0]
            rise, heaviest = np.abs(rising[:, -1] - rising[:, 0]), weight.max(axis=1)
            misfit = (
                panels.misfit(rising, noise_below=inner * _noise(rising)) * heaviest
                + panels.misfit(weight, noise_below=inner * _noise(weight)) * rise
            )
            rounding = self.law._shape.mesh.rounding(points, rising) * heaviest
            # The tail counts for more, since moments weigh it with powers of the time.
            negligible = 1e-16 * table.after[0] * np.minimum(median / right, 1.0) ** 4
            return np.asarray(misfit > 2 * rounding + negligible + 1e-300)

        return panels.refine(edges, unresolved)[0]


def _noise(values: Floats) -> Floats:
    """By row. Values too small to have come from a subtraction are known relatively, and may all matter."""
    sizes = np.abs(values)
    return np.asarray(NOISE * np.where(((sizes > 0) & (sizes < 1e-20)).any(axis=1), sizes.max(axis=1), 1.0))

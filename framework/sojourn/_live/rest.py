"""What is left of one law after any elapsed time: its moments, and its sum with an onward passage."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from sojourn._curves.table import Table
from sojourn._laws.atoms import NO_ATOMS, SAME_TIME
from sojourn._laws.base import Law
from sojourn._laws.mesh import Function
from sojourn._numerics import panels
from sojourn._types import Floats

RAREST = 1e-6
"""The least chance of having lasted at which a law is still known to enough digits."""
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(8)
_BATCH = 100_000


class Rest:
    def __init__(self, law: Law, tolerance: float) -> None:
        self.law, self.atoms, self._tolerance = law, law.atoms(), tolerance
        self.is_discrete = self.atoms.mass > 1 - 1e-14
        self._table: Table | None = None

    def lasting(self, elapsed: Floats) -> Floats:
        return self.atoms.beyond(elapsed) + (0.0 if self.is_discrete else self._above(elapsed))

    def _above(self, times: Floats) -> Floats:
        return np.maximum(self.law._shape.mesh.above(times), 0.0)

    @np.errstate(invalid="ignore", divide="ignore")
    def parts(self, elapsed: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """The chance, mean and variance of the time left: for the atoms, and for the continuous part."""
        parts = []
        if len(atoms := self.atoms):
            # Measured from the last atom, so that a fixed stay has no variance at all.
            last, first = atoms.times[-1], np.searchsorted(atoms.times, elapsed * (1 + SAME_TIME), "right")
            terms = atoms.weights * (last - atoms.times) ** np.arange(3)[:, None]
            chance, early, square = np.pad(np.cumsum(terms[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))[
                :, first
            ]
            parts.append((chance, last - elapsed - early / chance, square / chance - (early / chance) ** 2))
        if not self.is_discrete:
            # Counted from where the law begins to fall, so that a narrow one keeps its variance.
            since = np.maximum(elapsed, self._edges[0])
            chance = self._above(since)
            area, square = self._integrals(since) / chance
            parts.append(
                (chance, since - elapsed + area, np.where(np.isinf(square), np.inf, square - area**2))
            )
        return parts

    @cached_property
    def _edges(self) -> Floats:
        edges = self.law._shape.mesh.edges
        begun = np.argmax(self.law._shape.mesh.below(edges) > 1e-20)
        return np.asarray(edges[max(begun - 1, 0) :])

    def _integrals(self, starts: Floats) -> Floats:
        """∫ S and ∫ 2 (x − start) S from each start on, for the continuous part's S."""
        edges, is_heavy = self._edges, bool(self.law._shape._heavy_tail)
        edges = panels.up_to(edges, starts.max()) if is_heavy else edges
        cuts = np.unique(np.concatenate([edges, starts]))
        times, weights = (part.reshape(len(cuts) - 1, 20) for part in panels.quadrature(cuts))
        weights = weights * self._above(times)
        areas, squares = weights.sum(axis=1), 2 * (weights * (times - cuts[:-1, None])).sum(axis=1)
        beyond = [0.0, 0.0]
        if is_heavy:
            mass, begin = 1 - self.atoms.mass, cuts[0]
            mean, second = (self.law.moment(k) - self.atoms.weights @ self.atoms.times**k for k in (1, 2))
            beyond[0] = mean - mass * begin - areas.sum()
            listed = mass * begin**2 + (squares + 2 * cuts[:-1] * areas).sum()
            beyond[1] = second - listed - 2 * cuts[-1] * beyond[0] if second < math.inf else math.inf
        area = np.cumsum(np.append(areas, beyond[0])[::-1])[::-1]
        square = np.cumsum(np.append(squares + 2 * np.diff(cuts) * area[1:], beyond[1])[::-1])[::-1]
        return np.array([area, square])[:, np.searchsorted(cuts, starts)]

    def table(self, horizon: float) -> Table:
        """Less the continuous part's survival, which keeps the digits of the tail."""
        if self._table is None or self._table.edges[-1] < min(horizon, self._fades):
            begin, corners = self._edges[0], self.law._shape.mesh.corners
            end = max(min(2 * horizon, self._fades), min(2 * begin + 1e-300, self._fades))
            edges = np.unique([begin, end, *(c for c in corners[:50] if begin < c < end)])
            self._table = Table.of(
                lambda times: (-self._above(times), np.full(len(times), 1e-16)),
                NO_ATOMS,
                edges,
                lambda _, right: self._tolerance * np.maximum(self.lasting(right), RAREST),
            )
        return self._table

    @cached_property
    def _fades(self) -> float:
        over = self._above(self._edges) < 1e-3 * self._tolerance * RAREST
        return float(self._edges[np.argmax(over) if over.any() else -1])

    @property
    def end(self) -> float:
        """A time that it outlasts too rarely to matter."""
        return max(float(self.atoms.times.max(initial=0.0)), 0.0 if self.is_discrete else self._fades)

    def followed_by(
        self,
        onward: Table,
        elapsed: Floats,
        times: Floats,
        weight: Function | None = None,
        scale: float = 0.0,
    ) -> Floats:
        """The chance of outlasting `elapsed`, and then ending the onward passage too within `times`.

        Each time left in the stay counts with its `weight`, which is smooth over a length of `scale`.
        """
        own = None if self.is_discrete else self.table(float((elapsed + times).max()))
        edges = own.edges if own else np.empty(0)
        if own and weight:
            edges = np.append(
                edges, np.arange(elapsed.min(), min((elapsed + times).max(), edges[-1]), scale)[1:]
            )
        width = len(self.atoms) + (len(onward.atoms) + len(onward.edges) + len(edges) if own else 0)
        result = np.zeros(len(times))
        for first in range(0, len(times), step := 1 + _BATCH // width):
            rows = slice(first, first + step)
            spent, end = elapsed[rows, None], (elapsed + times)[rows, None]
            if len(self.atoms):
                left = end - self.atoms.times
                arrived = onward.continuous(left)
                if len(onward.atoms):
                    arrived += onward.atoms.up_to(left + SAME_TIME * end)
                arrived *= self.atoms.times > spent * (1 + SAME_TIME)
                result[rows] += (
                    arrived * (weight(self.atoms.times - spent) if weight else 1)
                ) @ self.atoms.weights
            if own and not weight:
                ended = own.continuous(end - onward.atoms.times) - own.continuous(spent)
                result[rows] += np.maximum(ended, 0.0) @ onward.atoms.weights
            if own and (weight or onward.powers.any()):
                result[rows] += _convolution(own, edges, onward, spent, end, weight)
        return result

    def error(self, onward: float, elapsed: Floats) -> Floats:
        """Of `followed_by`, from that of the onward table."""
        error = self.lasting(elapsed) * onward
        if self._table:
            later = np.maximum.accumulate(self._table.errors[::-1])[::-1]
            error += 2 * later[self._table.panel(elapsed)] + self._above(np.array([self._fades]))
        return np.asarray(error)


def _convolution(
    own: Table, edges: Floats, onward: Table, spent: Floats, end: Floats, weight: Function | None
) -> Floats:
    """∫ onward(end − x) d own(x) from `spent` on, by Gauss's rule between the edges of both.

    The onward atoms count only with a weight, since their part is otherwise a difference of `own`.
    """
    begins = onward.edges[np.argmax(np.abs(onward.powers).sum(axis=0) > 1e-3 * onward.errors.max()) :]
    begins = np.union1d(begins, onward.atoms.times) if weight else begins
    cuts = np.hstack([np.broadcast_to(edges, (len(end), len(edges))), end - begins[::-1]])
    cuts = np.maximum(cuts, np.maximum(spent, own.edges[0]))
    cuts = np.sort(np.minimum(cuts, np.minimum(end - begins[0], own.edges[-1])), axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    half = (cuts[row, column + 1] - cuts[row, column]) / 2
    middle, ends = cuts[row, column] + half, end[row, 0]
    x = middle + half * _GAUSS[:, None]
    values = onward.on_panels(onward.panel(ends - middle), ends - x)
    if weight:
        values = (values + onward.atoms.up_to(ends - middle)) * weight(x - spent[row, 0])
    values *= own.on_panels(own.panel(middle), x, slope=True)
    return np.asarray(np.bincount(row, half * (_GAUSS_WEIGHTS @ values), len(end)), dtype=float)

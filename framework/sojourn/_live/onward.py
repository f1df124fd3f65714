"""The passage from each state that a stay can lead to, solved once for all shipments."""

from __future__ import annotations

import time
from functools import cached_property

import numpy as np

from sojourn._curves.methods import BestCurves, passage_to
from sojourn._curves.readout import Readout, Tap
from sojourn._curves.solver import Effort
from sojourn._curves.table import Table
from sojourn._kernels.chain import Chain
from sojourn._laws.atoms import Atoms
from sojourn._live.rest import Rest
from sojourn._types import Floats

_MOST_SEEDS = 30


class Onward:
    def __init__(self, chain: Chain, tolerance: float, effort: Effort) -> None:
        self._chain = chain
        self.exact = passage_to(chain, chain.arrived)
        self._tolerance, self._effort = tolerance * self.exact.probability, effort
        self._table: Table | None = None

    @cached_property
    def _curves(self) -> BestCurves:
        chain, exact = self._chain, self.exact
        readout = Readout(chain, [[Tap(chain.arrived)]], bound=exact.probability, centre=exact.mean)
        return BestCurves(readout, self._tolerance / 2.5, 2 * self._tolerance, self._effort)

    def added_to(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the rest of a stay and this passage together."""
        return mean + self.exact.mean, variance + self.exact.sd**2

    def after(self, rest: Rest, elapsed: Floats, times: Floats) -> Floats:
        return rest.followed_by(self.table(float(times.max()) or 1.0), elapsed, times)

    @property
    def jumps(self) -> Floats:
        """As far as it has been tabulated."""
        return self._table.atoms.times if self._table else np.empty(0)

    @property
    def error(self) -> float:
        return float(self._table.errors.max()) + 1e-14 if self._table else 0.0

    def table(self, horizon: float) -> Table:
        """The CDF at least up to the horizon."""
        if self._table is None or self._table.edges[-1] < horizon:
            self._table = self._tabulate(horizon * (1.25 if self._table is None else 2))
        return self._table

    def _tabulate(self, horizon: float) -> Table:
        if not self._chain.active:
            instant = Atoms(np.zeros(1), np.array([self.exact.probability]))
            return Table(instant, np.array([0.0, 1e300]), np.zeros((3, 1)), np.zeros(1))
        self._effort.deadline = time.monotonic() + self._effort.settings.budget
        singular = self._curves.first.singular(1.3 * horizon)  # As far as the solver will want it.
        atoms = singular.atoms[0]
        # The heaviest corners are known, which saves searching for them.
        corners = [
            np.stack([at.times + end, np.abs(at.weights)])
            for piece, lists in singular.corners.items()
            for _, at in lists
            for end in (piece.law.support() if hasattr(piece, "law") else ())
        ]
        times, weights = np.hstack([np.empty((2, 0)), *corners])
        wanted = (times > 0) & (times < horizon * 0.999) & (weights > self._tolerance)
        seeds = Atoms.gather(times[wanted], weights[wanted])
        edges = np.sort([0.0, horizon, *seeds.times[np.argsort(-seeds.weights)[:_MOST_SEEDS]]])

        def continuous(times: Floats) -> tuple[Floats, Floats]:
            values, errors = self._curves.at(times)
            return values[0] - atoms.up_to(times), errors[0]

        return Table.of(continuous, atoms, edges, lambda *_: self._tolerance)

"""Curves for code that is no solver itself, from whichever installed method gives them well enough."""

from __future__ import annotations

import numpy as np

from sojourn import _registry
from sojourn._curves.readout import Readout
from sojourn._curves.solver import Allowance, Curves, CurveSolver, Effort
from sojourn._questions import Transient
from sojourn._types import Floats


def curve_solvers(readout: Readout) -> list[CurveSolver]:
    """Best first."""
    process, question = readout.chain.process, Transient(initial=readout.chain.initial, times=np.ones(1))
    solvers = [each for each in _registry.available("solver").values() if isinstance(each, CurveSolver)]
    return sorted(solvers, key=lambda solver: (solver.cost(process, question), solver.name))


class BestCurves:
    """Tries the next method at the times where one is off by more than `enough`."""

    def __init__(self, readout: Readout, tolerance: float, enough: float, effort: Effort) -> None:
        self.readout, self.enough = readout, enough
        self._methods = [solver.method(readout, tolerance, effort) for solver in curve_solvers(readout)]

    @property
    def first(self) -> Curves:
        return self._methods[0]

    def at(self, times: Floats, allowance: Allowance | None = None) -> tuple[Floats, Floats]:
        """As `Curves.at`. Before time 0 nothing has happened."""
        chain, rows = self.readout.chain, self.readout.rows
        values, errors = np.zeros((2, len(rows), len(times)))
        open_ = times >= 0
        if not chain.active:
            there = [sum(chain.initial[tap.node] for tap in row) for row in rows]
            return np.outer(there, open_ * (times if self.readout.kind == "time" else 1.0)), errors
        errors[:, open_] = np.inf
        for method in self._methods:
            if not open_.any():
                break
            found, error = method.at(times[open_], allowance)
            better = error < errors[:, open_]
            values[:, open_] = np.where(better, found, values[:, open_])
            errors[:, open_] = np.minimum(error, errors[:, open_])
            open_ = errors.max(axis=0) > self.enough
        return values, errors

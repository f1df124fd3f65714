"""Parts of a chain, and their curves from whichever installed method gives them well enough."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from sojourn import _exact, _registry
from sojourn._curves.readout import Readout
from sojourn._curves.solver import Allowance, Curves, CurveSolver, Effort
from sojourn._kernels.chain import Chain
from sojourn._numerics.graphs import reached
from sojourn._questions import Passage, PassageAnswer, Transient
from sojourn._types import Floats


def _curve_solvers(readout: Readout) -> Iterator[CurveSolver]:
    """Those that can take the readout's chain, best first."""
    process, question = readout.chain.process, Transient(initial=readout.chain.initial, times=np.ones(1))
    readout.chain.stand_for(question)
    solvers = [each for each in _registry.available("solver").values() if isinstance(each, CurveSolver)]
    for solver in sorted(solvers, key=lambda solver: (solver.cost(process, question), solver.name)):
        if solver.refusal(process, question) is None:
            yield solver


def started(chain: Chain, initial: Floats, ends: Sequence[int] = ()) -> Chain:
    """The part of a chain that follows another start, in which the nodes `ends` absorb."""
    free = ~np.isin(chain.source, ends)
    leads = free & chain.routes
    used = free & reached(chain.size, chain.source[leads], chain.target[leads], initial > 0)[chain.source]
    moves = {key: getattr(chain, key)[used] for key in ("source", "target", "outcome", "transition")}
    return attrs.evolve(chain, initial=initial, **moves)


def passage_to(chain: Chain, end: int, order: int = 2) -> PassageAnswer:
    """The chance and the moments of ending in a node that absorbs."""
    if not chain.active:
        return PassageAnswer(probability=chain.initial[end], mean=0.0, sd=0.0, moments=np.zeros(order))
    if end != chain.arrived:
        target = np.where(chain.target == chain.arrived, chain.stopped, chain.target)
        chain = attrs.evolve(chain, target=np.where(chain.target == end, chain.arrived, target))
    nowhere = np.zeros(0, dtype=bool)
    return _exact.passage(chain, Passage(initial=chain.initial, to=nowhere, avoid=nowhere, order=order))


class BestCurves:
    """Tries the next method at the times where one is off by more than `enough`."""

    def __init__(self, readout: Readout, tolerance: float, enough: float, effort: Effort) -> None:
        self.readout, self.enough = readout, enough
        self._untried = (solver.method(readout, tolerance, effort) for solver in _curve_solvers(readout))
        self._tried = [next(self._untried)]
        self.first: Curves = self._tried[0]

    def at(self, times: Floats, allowance: Allowance | None = None) -> tuple[Floats, Floats]:
        """As `Curves.at`. Before time 0 nothing has happened."""
        chain, rows = self.readout.chain, self.readout.rows
        values, errors = np.zeros((2, len(rows), len(times)))
        open_ = times > 0 if self.readout.kind == "time" else times >= 0
        if not chain.active:
            there = [sum(chain.initial[tap.node] for tap in row) for row in rows]
            return np.outer(there, open_ * (times if self.readout.kind == "time" else 1.0)), errors
        errors[:, open_] = np.inf
        for number in itertools.count():
            if open_.any() and number == len(self._tried):
                self._tried += itertools.islice(self._untried, 1)
            if not open_.any() or number == len(self._tried):
                break
            method = self._tried[number]
            found, error = method.at(times[open_], allowance)
            better = error < errors[:, open_]
            values[:, open_] = np.where(better, found, values[:, open_])
            errors[:, open_] = np.minimum(error, errors[:, open_])
            open_ = errors.max(axis=0) > self.enough
        return values, errors

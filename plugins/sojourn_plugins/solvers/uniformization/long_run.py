"""The long run of a large lattice, where elimination would fill in. The error is proved afterwards.

With one state, the hub, taken out, the visits x to the others between two to the hub solve A x = b, where
A = I − Pᵀ has an inverse without negative entries. So any y with A y ≥ |b − A x̂| bounds each |x − x̂|.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from sojourn import _exact
from sojourn._numerics.graphs import classes, reached
from sojourn._process import Process
from sojourn._questions import Answer, Settings, Steady, SteadyAnswer
from sojourn._types import Bools, Floats
from sojourn_plugins.solvers.uniformization.flow import EPSILON

LEAST_STATES = 3000
_NARROW, _FACTORED = 40, 500
"""Widths up to which elimination is quick, and up to which sparse LU is."""
_RELATIVE = 1e-9
_TINY = 1e-280


def lattice(process: Process, initial: Floats) -> tuple[Bools, int] | None:
    """The states of the only closed class and its width, if it is large and wide."""
    size, moves = len(initial), process.rates > 0
    if size < LEAST_STATES:
        return None
    source, target = process.source[moves], process.target[moves]
    label = classes(size, source, target)
    passing = np.zeros(size, dtype=bool)
    passing[label[source[label[source] != label[target]]]] = True
    closed = ~passing[label] & reached(size, source, target, initial > 0)
    if closed.sum() < LEAST_STATES or np.ptp(label[closed]):
        return None
    # A few states that everything leads to, such as a renewal, do not make a model wide.
    plain = closed & (np.bincount(source, minlength=size) + np.bincount(target, minlength=size) < 200)
    links = plain[source] & plain[target]
    cells = source[links].astype(np.int32), target[links].astype(np.int32)
    graph = sparse.csr_array((np.ones(links.sum()), cells), shape=(size, size))
    rank = np.argsort(csgraph.reverse_cuthill_mckee(graph))
    width = int(np.abs(rank[cells[0]] - rank[cells[1]]).max(initial=0))
    return (closed, width) if width > _NARROW else None


def answer(process: Process, initial: Floats, settings: Settings) -> Answer:
    shape = lattice(process, initial)
    if shape is None:
        return _exact.answer(process, Steady(initial=initial))
    closed, width = shape
    deadline = time.monotonic() + settings.budget
    moves = (process.rates > 0) & closed[process.source] & (process.source != process.target)
    number = (np.cumsum(closed) - 1).astype(np.int32)
    source, target = number[process.source[moves]], number[process.target[moves]]
    leaving = np.bincount(source, process.rates[moves])
    steps = sparse.csr_array((process.rates[moves] / leaving[source], (target, source)))
    with np.errstate(all="ignore"):
        visits, slack = _visits(steps, width <= _FACTORED, deadline)
    times, doubt = visits / leaving, slack / leaving
    error = min(float(2 * doubt.sum() / times.sum()), 1.0) if np.isfinite(doubt.sum()) else 1.0
    relative = float(np.max(slack / np.maximum(visits, 1e20 * _TINY)))
    if (
        not relative <= _RELATIVE
        and (len(times) * width**2 < 2e9 or error > 1e-6)
        and time.monotonic() < deadline
    ):
        return _exact.answer(process, Steady(initial=initial))
    probabilities = np.zeros(len(initial))
    probabilities[closed] = times / times.sum()
    frequencies = probabilities[process.source] * process.rates
    remark = "" if relative <= _RELATIVE else f"Shares are proved only to {relative:.1g} of their own size."
    return SteadyAnswer(
        probabilities=probabilities,
        embedded=np.bincount(process.source, frequencies, len(initial)) / frequencies.sum(),
        frequencies=frequencies,
        error=error,
        remark=remark if error < 1 else "The iteration did not converge within the budget.",
    )


class _Equations:
    """x = b + steps x, by sparse LU or else by BiCGSTAB with a Gauss–Seidel sweep."""

    def __init__(self, steps: Any, factored: bool, deadline: float) -> None:
        self._matrix = (sparse.eye_array(steps.shape[0]) - steps).tocsr()
        self._factored, self._deadline = factored, deadline
        kept = self._matrix if factored else sparse.tril(self._matrix)
        self._upper = sparse.triu(steps, 1, format="csr")
        # Pivots on the diagonal add terms of one sign only, so small values keep their digits.
        self._factors = linalg.splu(
            kept.tocsc(),
            permc_spec="MMD_AT_PLUS_A" if factored else "NATURAL",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
            **({} if factored else {"relax": 1, "panel_size": 1}),
        )

    def solve(self, b: Floats, scale: Floats, accuracy: float) -> Floats:
        """The residual is measured against `scale`, state by state."""
        if self._factored:
            return np.asarray(self._factors.solve(b))

        def apply(z: Floats) -> Floats:
            return np.asarray(z - self._upper @ self._factors.solve(z * scale) / scale)

        operator = linalg.LinearOperator(self._matrix.shape, apply, dtype=float)
        right = b / scale
        size, z = np.abs(right).max() or 1.0, np.zeros(len(b))
        for _ in range(20):
            z, failed = linalg.bicgstab(operator, right / size, z, rtol=accuracy, maxiter=300)
            if not failed or time.monotonic() > self._deadline:
                break
        return np.asarray(self._factors.solve(z * size * scale))

    def smooth(self, x: Floats, b: Floats, sweeps: int) -> Floats:
        for _ in range(0 if self._factored else sweeps):
            x = self._factors.solve(b + self._upper @ x)
        return x


def _visits(steps: Any, factored: bool, deadline: float) -> tuple[Floats, Floats]:
    """The visits to each state for one to the hub, and a bound on the error of each."""
    ones = np.ones(steps.shape[0])
    # A chain that forgets its start only rarely shows which state is a common one.
    rough = _Equations(steps * (1 - 1e-7 if factored else 1 - 1e-4), factored, deadline).solve(
        ones, ones, 1e-2
    )
    hub = int(np.nan_to_num(rough).argmax())
    b = np.zeros(len(ones))
    b[hub] = 1.0
    steps = (sparse.diags_array(1 - b) @ steps).tocsr()
    equations = _Equations(steps, factored, deadline)
    rounding = EPSILON * (2 + np.sqrt(np.diff(steps.indptr)))
    x = equations.solve(b, ones, 1e-10)
    if not factored:
        x[x < 1e-10] = 0.0
    for _ in range(8):
        x = equations.smooth(np.maximum(x, 0.0), b, 60)
        scale, residual = x + _TINY, b + steps @ x - x
        worst = np.abs(residual / scale).max()
        if worst < 8 * EPSILON or time.monotonic() > deadline:
            break
        x = x + equations.solve(residual, scale, max(1e-16 / worst, 1e-8))
    x = np.maximum(x, 0.0)
    scale = x + _TINY
    needed = np.abs(b + steps @ x - x) + rounding * scale
    envelope = np.maximum(needed / scale, np.quantile(needed / scale, 0.999))
    y = equations.solve(envelope * scale, envelope * scale, 0.1 / np.sqrt(len(x)))
    margin = np.min((y - steps @ y - rounding * np.abs(y)) / needed)
    return x, y / margin if margin > 0 else np.full(len(x), np.inf)

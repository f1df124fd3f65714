"""Runs a program on transforms: each value is a vector over frequencies."""

from __future__ import annotations

import operator
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sojourn._curves.program import Core, Program
from sojourn._kernels.kernel import Kernel, Transforms
from sojourn._types import Complexes

WORKING_VALUES = 12_000_000
"""How many complex numbers a run may hold at once."""


class OutOfTimeError(Exception):
    pass


def spectra(
    program: Program, transforms: Callable[[Kernel], Transforms], count: int, deadline: float
) -> Complexes:
    """The program's results, a row each, from the kernels' transforms at `count` frequencies."""
    result = np.empty((len(program.results), count), dtype=complex)
    with np.errstate(under="ignore"):
        for row, values in zip(result, program.run(_Vectors(transforms, count, deadline)), strict=True):
            row[:] = values
    return result


class _Vectors:
    def __init__(self, transforms: Callable[[Kernel], Transforms], count: int, deadline: float) -> None:
        self._transforms, self._count, self._deadline = transforms, count, deadline
        self.add: Callable[..., Any] = operator.add
        self.multiply: Callable[..., Any] = operator.mul

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTimeError

    def constant(self, value: float) -> Any:
        return value

    def open(self, kernel: Kernel) -> Transforms:
        self._check_time()
        return self._transforms(kernel)

    def outcome(self, number: int, opened: Transforms) -> Any:
        return opened.outcomes[number]

    def presence(self, number: int, opened: Transforms) -> Any:
        return opened.presence[number]

    def repeat(self, escape: Any) -> Any:
        return 1 / escape

    def solve(self, core: Core, *operands: Any) -> Sequence[Any]:
        size = core.size
        table = np.empty((len(operands), self._count), dtype=complex)
        for row, values in zip(table, operands, strict=True):
            row[:] = values
        source, target = np.array(core.moves).T
        entries, diagonal = np.empty((self._count, size), dtype=complex), np.arange(size)
        batch = max(1, WORKING_VALUES // 8 // size**2)
        for first in range(0, self._count, batch):
            self._check_time()
            inflow, leak, flows = np.split(table[:, first : first + batch].T, [size, 2 * size], axis=1)
            moves = np.zeros((len(inflow), size, size), dtype=complex)
            moves[:, source, target] = flows
            moves[:, diagonal, diagonal] = 0
            matrix = -moves
            matrix[:, diagonal, diagonal] = leak + moves.sum(axis=2)
            try:
                solved = np.linalg.solve(matrix.transpose(0, 2, 1), inflow[..., None])[..., 0]
            except np.linalg.LinAlgError:
                solved = np.full(inflow.shape, np.inf, dtype=complex)
            # Many entries mean that the pivots were found by cancellation.
            for frequency in np.flatnonzero(~(np.abs(solved).sum(axis=1) < 1e3)):
                self._check_time()
                solved[frequency] = _without_subtraction(moves[frequency], leak[frequency], inflow[frequency])
            entries[first : first + batch] = solved
        return list(entries.T)


def _without_subtraction(moves: Complexes, leak: Complexes, inflow: Complexes) -> Complexes:
    size = len(leak)
    work = np.vstack([np.column_stack([moves, leak]), np.append(inflow, 0)])
    for k in range(size):
        work[k + 1 :, k] /= work[k, k + 1 :].sum()
        work[k + 1 :, k + 1 :] += np.outer(work[k + 1 :, k], work[k, k + 1 :])
    entries = np.ones(size + 1, dtype=complex)
    for k in reversed(range(size)):
        entries[k] = entries[k + 1 :] @ work[k + 1 :, k]
    return entries[:size]

"""Runs a program on transforms: each value is a vector over frequencies."""

from __future__ import annotations

import operator
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sojourn._curves.cores import entries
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
        table = np.empty((len(operands), self._count), dtype=complex)
        for row, values in zip(table, operands, strict=True):
            row[:] = values
        return list(entries(core, table, self._check_time))

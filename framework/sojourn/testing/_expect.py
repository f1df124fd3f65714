"""How checks are collected and how they fail."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Check: TypeAlias = Callable[[Any], None]


def by_name(*checks: Check) -> dict[str, Check]:
    return {check.__name__: check for check in checks}


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


def expect_close(
    what: str, given: ArrayLike, right: ArrayLike, allowed: ArrayLike, at: ArrayLike | None = None
) -> None:
    """Fail with the worst value. Equal infinities are close, and NaN is close to nothing."""
    given, right = np.asarray(given), np.asarray(right)
    expect(given.shape == right.shape, f"{what} has the shape {given.shape}, not {right.shape}")
    limit = np.broadcast_to(allowed, right.shape).ravel()
    given, right = given.ravel(), right.ravel()
    with np.errstate(invalid="ignore"):
        off = np.abs(given - right)
        excess = np.where(given == right, 0.0, np.where(np.isfinite(off), off - limit, np.inf))
    if not (excess <= 0).all():
        worst = int(np.argmax(excess))
        where = "" if at is None else f" at {np.ravel(at)[worst % np.size(at)]:.6g}"
        raise AssertionError(
            f"{what}{where} is {given[worst]:.10g}, not {right[worst]:.10g} (within {limit[worst]:.2g})"
        )

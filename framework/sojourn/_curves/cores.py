"""Solves x = inflow + x·Q on a core, the part of a chain that elimination would fill in."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from sojourn._curves.program import Core
from sojourn._types import Complexes

_BATCH_VALUES = 1_500_000
_SMALL = 100
"""Up to this size dense matrices, many at once, are quickest."""
_LARGEST_DENSE = 2500
_MANY_ENTRIES = 1e3
"""More mean that a factorisation found its pivots by cancellation."""


def entries(core: Core, table: Complexes, check_time: Callable[[], None]) -> Complexes:
    """Nodes by frequencies, from the core's operands by frequencies. What cannot be found is infinite."""
    size = core.size
    source, target = np.array(core.moves).T
    result = np.empty((table.shape[1], size), dtype=complex)
    batch = _BATCH_VALUES // size**2 if size <= _SMALL else 1
    for first in range(0, len(result), batch):
        check_time()
        inflow, leak, flows = np.split(table[:, first : first + batch].T, [size, 2 * size], axis=1)
        flows, solved = flows * (source != target), None
        if size > _SMALL and len(source) < size**2 / 8:
            solved = _sparse(sparse.csr_array((flows[0], (target, source)), (size, size)), leak[0], inflow[0])
        if solved is None and size <= _LARGEST_DENSE:
            moves = np.zeros((len(inflow), size, size), dtype=complex)
            moves[:, source, target] = flows
            solved = _dense(moves, leak, inflow, check_time)
        result[first : first + batch] = np.inf if solved is None else solved
    return result.T


def _sparse(into: sparse.csr_array, leak: Complexes, inflow: Complexes) -> Complexes | None:
    """By iteration, or else a sparse factorisation; None unless the flows balance to within rounding."""
    from scipy.sparse.linalg import bicgstab, splu

    pivots, scale = leak + into.sum(axis=0), np.abs(inflow).sum()
    if not scale > 1e-290:
        return np.asarray(inflow / pivots)
    matrix, start = sparse.diags_array(pivots, format="csr") - into, inflow / scale

    def is_sound(solved: Complexes) -> bool:
        count = np.abs(solved).sum()
        return bool(count < _MANY_ENTRIES and np.abs(matrix @ solved - start).sum() <= 1e-15 * count)

    with np.errstate(all="ignore"):
        solved = start / pivots
        for _ in range(3):  # Each round solves for what the last has left, which repairs its drift.
            left = start - matrix @ solved
            size = np.abs(left).sum() + 1e-300
            step, failed = bicgstab(matrix, left / size, x0=left / size / pivots, rtol=1e-8, maxiter=150)
            solved = solved + size * step
            if failed or is_sound(solved):
                break
        if not is_sound(solved):
            try:
                solved = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A").solve(start)
            except RuntimeError:
                return None
        return np.asarray(solved * scale) if is_sound(solved) else None


def _dense(moves: Complexes, leak: Complexes, inflow: Complexes, check_time: Callable[[], None]) -> Complexes:
    matrix, diagonal = -moves, np.arange(leak.shape[1])
    matrix[:, diagonal, diagonal] = leak + moves.sum(axis=2)
    try:
        solved = np.linalg.solve(matrix.transpose(0, 2, 1), inflow[..., None])[..., 0]
    except np.linalg.LinAlgError:
        solved = np.full(inflow.shape, np.inf, dtype=complex)
    for frequency in np.flatnonzero(~(np.abs(solved).sum(axis=1) < _MANY_ENTRIES)):
        check_time()
        solved[frequency] = _without_subtraction(moves[frequency], leak[frequency], inflow[frequency])
    return np.asarray(solved)


def _without_subtraction(moves: Complexes, leak: Complexes, inflow: Complexes) -> Complexes:
    size = len(leak)
    work = np.vstack([np.column_stack([moves, leak]), np.append(inflow, 0)])
    for k in range(size):
        work[k + 1 :, k] /= work[k, k + 1 :].sum()
        work[k + 1 :, k + 1 :] += np.outer(work[k + 1 :, k], work[k, k + 1 :])
    found = np.ones(size + 1, dtype=complex)
    for k in reversed(range(size)):
        found[k] = found[k + 1 :] @ work[k + 1 :, k]
    return found[:size]

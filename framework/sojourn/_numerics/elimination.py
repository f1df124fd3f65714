"""Linear systems of absorbing chains, solved without subtraction (Grassmann, Taksar and Heyman).

A chain moves from i to j with weight Pᵢⱼ and is absorbed with weight leakᵢ. Its matrix is A = D − P, where
Dᵢᵢ = leakᵢ + Σⱼ Pᵢⱼ: for probabilities, I − P. Removing a state only adds and multiplies weights, so each
entry of a solution keeps its relative accuracy however rare absorption is.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from sojourn._errors import InputError
from sojourn._types import Bools, Floats, Ints

_DENSE_BLOCK = 48
MOST_DENSE = 12_000


@attrs.frozen(eq=False)
class _Round:
    """States that have no move between them, removed at once."""

    removed: Ints
    kept: Ints
    pivots: Floats
    onward: sparse.csr_array
    """From removed to kept states, divided by the pivots."""
    inward: sparse.csr_array


class Elimination:
    """A factorisation of A. Every state must be able to reach one that leaks."""

    def __init__(self, size: int, source: Ints, target: Ints, weight: Floats, leak: Floats) -> None:
        self._rounds: list[_Round] = []
        moves = source != target
        source, target, weight = source[moves], target[moves], weight[moves]
        if size <= 100:
            dense = np.bincount(source * size + target, weight, size * size).reshape(size, size).astype(float)
        else:
            matrix = sparse.csr_array((weight, (source, target)), shape=(size, size))
            while (size := matrix.shape[0]) > 100 and (size > MOST_DENSE or matrix.nnz < 0.04 * size * size):
                if matrix.nnz > 6e7:
                    raise InputError(
                        "the states are too densely connected for an exact solution",
                        fix="Use --solver simulation.",
                    )
                matrix, leak = self._remove(matrix, leak, _independent(matrix))
            dense = matrix.toarray()
        self._factors, self._pivots = _factorise(dense, leak)

    def _remove(
        self, matrix: sparse.csr_array, leak: Floats, chosen: Bools
    ) -> tuple[sparse.csr_array, Floats]:
        removed, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        leaving, staying = matrix[removed][:, kept], matrix[kept]
        pivots = leaving.sum(axis=1) + leak[removed]
        leaving.data /= np.repeat(pivots, np.diff(leaving.indptr))
        inward = staying[:, removed]
        self._rounds.append(_Round(removed, kept, pivots, leaving, inward))
        rest = staying[:, kept] + inward @ leaving
        rest.data[rest.indices == np.repeat(np.arange(len(kept)), np.diff(rest.indptr))] = 0
        rest.eliminate_zeros()
        return rest, leak[kept] + inward @ (leak[removed] / pivots)

    def values(self, rewards: Floats) -> Floats:
        """A⁻¹·rewards: what is collected from each state until absorption."""
        x, parts = np.array(rewards, dtype=float), []
        for step in self._rounds:
            parts.append(x[step.removed] / step.pivots)
            x = x[step.kept] + step.inward @ parts[-1]
        x = _substitute(self._factors, self._pivots, x)
        for step in reversed(self._rounds):
            x = _merged(step, parts.pop() + step.onward @ x, x)
        return x

    def visits(self, initial: Floats) -> Floats:
        """initial·A⁻¹: how often each state is visited until absorption."""
        x, parts = np.array(initial, dtype=float), []
        for step in self._rounds:
            parts.append(x[step.removed])
            x = x[step.kept] + parts[-1] @ step.onward
        x = _substitute(self._factors.T, self._pivots, x)
        for step in reversed(self._rounds):
            x = _merged(step, (parts.pop() + x @ step.inward) / step.pivots, x)
        return x


def _merged(step: _Round, removed: Floats, kept: Floats) -> Floats:
    whole = np.empty(len(removed) + len(kept))
    whole[step.removed], whole[step.kept] = removed, kept
    return whole


def _independent(matrix: sparse.csr_array) -> Bools:
    """States that are cheap to remove, no two of them neighbours."""
    size = matrix.shape[0]
    source, target = np.repeat(np.arange(size), np.diff(matrix.indptr)), matrix.indices
    fill = np.diff(matrix.indptr) * np.bincount(target, minlength=size)
    rank = (
        fill + np.arange(size) * 0.6180339887 % 1
    )  # Scattered ties, or a chain would lose one state a round.
    candidate = fill <= 2 * np.quantile(fill, 0.25)
    chosen = np.zeros(size, dtype=bool)
    for _ in range(3):
        best = candidate.copy()
        rivals = candidate[source] & candidate[target]
        best[np.where(rank[source] > rank[target], source, target)[rivals]] = False
        chosen |= best
        candidate &= ~best
        candidate[target[best[source]]] = candidate[source[best[target]]] = False
    return chosen


def _factorise(matrix: Floats, leak: Floats) -> tuple[Floats, Floats]:
    """Dense elimination in blocks. Row and column k are left as they were when state k was removed."""
    size = len(leak)
    work, pivots = np.column_stack([matrix, leak]), np.empty(size)
    for first in range(0, size, _DENSE_BLOCK):
        end = min(first + _DENSE_BLOCK, size)
        for k in range(first, end):
            if k > first:
                work[k, k + 1 :] += (work[k, first:k] / pivots[first:k]) @ work[first:k, k + 1 :]
                work[k + 1 :, k] += work[k + 1 :, first:k] @ (work[first:k, k] / pivots[first:k])
            pivots[k] = max(work[k, k + 1 :].sum(), 1e-308)
        work[end:, end:] += work[end:, first:end] @ (work[first:end, end:] / pivots[first:end, None])
    return work[:, :size], pivots


def _substitute(factors: Floats, pivots: Floats, x: Floats) -> Floats:
    for k in range(len(x)):
        x[k] = (x[k] + factors[k, :k] @ x[:k]) / pivots[k]
    for k in range(len(x) - 2, -1, -1):
        x[k] += factors[k, k + 1 :] @ x[k + 1 :] / pivots[k]
    return x

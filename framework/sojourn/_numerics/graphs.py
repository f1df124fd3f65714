"""Reachability and classes of a directed graph that is given as arrays of edges."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from sojourn._types import Bools, Ints


def _matrix(size: int, source: Ints, target: Ints) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(len(source)), (source.astype(np.int32), target.astype(np.int32))), shape=(size, size)
    )


def reached(size: int, source: Ints, target: Ints, origins: Bools) -> Bools:
    """The nodes that some origin leads to, the origins included."""
    found = np.array(origins, dtype=bool)
    for _ in range(12):  # Most graphs are this shallow, and building a sparse matrix would take longer.
        onward = target[found[source] & ~found[target]]
        if not len(onward):
            return found
        found[onward] = True
    from scipy.sparse import csgraph

    seeds = np.flatnonzero(found)
    rooted = _matrix(size + 1, np.append(source, np.full(len(seeds), size)), np.append(target, seeds))
    found[csgraph.breadth_first_order(rooted, size, return_predecessors=False)[1:]] = True
    return found


def classes(size: int, source: Ints, target: Ints) -> Ints:
    """A label for each node that is shared by those that lead to each other."""
    from scipy.sparse import csgraph

    labels = csgraph.connected_components(_matrix(size, source, target), connection="strong")[1]
    return np.asarray(labels, dtype=np.int64)

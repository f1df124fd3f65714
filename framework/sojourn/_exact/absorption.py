"""A chain that is followed while it stays within a set of nodes."""

from __future__ import annotations

import numpy as np

from sojourn._kernels.chain import Chain
from sojourn._numerics.elimination import Elimination
from sojourn._numerics.graphs import reached
from sojourn._types import Bools, Floats


def leading_to(chain: Chain, moves: Bools) -> Bools:
    """The nodes from which one of the moves can come."""
    origins = np.zeros(chain.size, dtype=bool)
    origins[chain.source[moves & chain.routes]] = True
    return reached(chain.size, chain.target[chain.routes], chain.source[chain.routes], origins)


class Absorption:
    """Each node `within` must lead out of the set. Arrays are over all nodes, and 0 outside it."""

    def __init__(self, chain: Chain, within: Bools) -> None:
        self.chain, self.within = chain, within
        number, size = np.cumsum(within) - 1, int(within.sum())
        moves = chain.routes & within[chain.source]
        stays, leaves = moves & within[chain.target], moves & ~within[chain.target]
        leak = np.bincount(number[chain.source[leaves]], chain.probability[leaves], size).astype(float)
        self._elimination = Elimination(
            size, number[chain.source[stays]], number[chain.target[stays]], chain.probability[stays], leak
        )

    def values(self, rewards: Floats) -> Floats:
        """From each node, the expected sum of the moves' rewards, which lie in [0, ∞]."""
        chain = self.chain
        finite = chain.routes & np.isfinite(rewards)
        per_visit = np.bincount(
            chain.source[finite], (chain.probability[finite] * rewards[finite]), chain.size
        )
        result = np.zeros(chain.size)
        result[self.within] = self._elimination.values(per_visit[self.within].astype(float))
        if not finite[chain.routes].all():
            result[leading_to(chain, ~finite) & self.within] = np.inf
        return result

    def visits(self, initial: Floats) -> Floats:
        result = np.zeros(self.chain.size)
        result[self.within] = self._elimination.visits(initial[self.within])
        return result

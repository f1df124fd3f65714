"""Which curves a question needs. Each is a sum of terms: entries to a node, followed by something in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import attrs

from sojourn._kernels.chain import Chain


class Tap(NamedTuple):
    node: int
    kind: Literal["entry", "presence", "outcome"] = "entry"
    number: int = 0
    """Which of the node's states, or which outcome."""
    share: float = 1.0


@attrs.frozen(eq=False)
class Readout:
    chain: Chain
    rows: Sequence[Sequence[Tap]]
    kind: Literal["probability", "count", "time"] = "probability"
    """For "time", each row is integrated over time."""
    bound: float = 1.0
    """What no probability in it exceeds."""
    centre: float | None = None
    """For a single CDF: its mean."""

    def activity(self) -> Sequence[Sequence[Tap]]:
        """For each row, the events that make it rise."""
        return [[Tap(tap.node) if tap.kind == "presence" else tap for tap in row] for row in self.rows]


def state_rows(chain: Chain) -> dict[int, list[Tap]]:
    """For each state that can be reached, the chance of being in it."""
    rows: dict[int, list[Tap]] = {}
    active = set(chain.active)
    for node in sorted({*active, *chain.target[chain.routes].tolist(), *chain.initial.nonzero()[0].tolist()}):
        for number, state in enumerate(chain.states_of(node)):
            rows.setdefault(state, []).append(Tap(node, "presence", number) if node in active else Tap(node))
    return rows


def transition_rows(chain: Chain) -> dict[int, list[Tap]]:
    """For each transition that can happen, how often it has."""
    rows: dict[int, list[Tap]] = {}
    for move in chain.probability.nonzero()[0].tolist():
        tap = Tap(int(chain.source[move]), "outcome", int(chain.outcome[move]), float(chain.share[move]))
        rows.setdefault(int(chain.transition[move]), []).append(tap)
    return rows

"""The order of an entity's stays where the log gives no times, and the rows' own order cannot be it."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from sojourn._logs.assembly import Draft, same_as_previous
from sojourn._logs.stays import CENSORED
from sojourn._logs.table import Table, counted


def chained(table: Table, draft: Draft) -> Draft:
    """Reorders each history whose rows do not lead one to the next, if another order of them does."""
    follows = same_as_previous(draft.entity)
    broken = follows & (np.roll(draft.target, 1) != draft.source)
    # A censored stay may go on in the next row.
    broken &= ~((np.roll(draft.target, 1) == CENSORED) & same_as_previous(draft.source))
    if not broken.any():
        return draft
    bounds = np.append(np.flatnonzero(~follows), len(follows))
    order, changed = np.arange(len(follows)), 0
    for at in np.flatnonzero(np.logical_or.reduceat(broken, bounds[:-1])).tolist():
        rows = slice(bounds[at], bounds[at + 1])
        if path := _path(draft.source[rows].tolist(), draft.target[rows].tolist()):
            order[rows], changed = order[rows][path], changed + 1
    if changed:
        table.note(
            f"Reordered {counted(changed, 'history', 'histories')}, so that each stay leads to the next."
        )
    return draft.take(order)


def _path(sources: list[int], targets: list[int]) -> list[int]:
    """An order in which each move starts where the last ended, by Hierholzer's method; empty if none."""
    starts = list((Counter(sources) - Counter(targets)).elements()) or sources[:1]
    if len(starts) > 1:
        return []
    unused = defaultdict(list)
    for move in reversed(range(len(sources))):
        unused[sources[move]].append(move)
    trail: list[int] = []
    path = []
    while (moves := unused[targets[trail[-1]] if trail else starts[0]]) or trail:
        if moves:
            trail.append(moves.pop())
        else:
            path.append(trail.pop())
    return path[::-1] if len(path) == len(sources) else []

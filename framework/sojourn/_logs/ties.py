"""Putting events in order, where one entity has several at the same time.

The file's order is believed if the file runs forwards or backwards in time. Where it does not, or where
the log speaks clearly against it, the order is the one that best agrees with the moves seen elsewhere.
"""

from __future__ import annotations

import functools
import math
from collections import Counter

import numpy as np

from sojourn._logs.assembly import note_rows, same_as_previous
from sojourn._logs.table import Table, counted
from sojourn._types import Floats, Ints

_START = -2
_UNSEEN = 2  # The cost of a move seen nowhere else; that of a repeated state is 1.
_MOST_ORDERS = 5000
_LONGEST = 200

Order = tuple[int, ...]


def direction(entity: Ints, time: Floats) -> int:
    """1 if each entity's rows mostly run forwards in time, -1 if backwards, and 0 if neither."""
    order = np.argsort(entity, kind="stable")
    steps = np.diff(time[order])[same_as_previous(entity[order])[1:]]
    forwards, backwards = (steps > 0).sum(), (steps < 0).sum()
    return 1 if forwards >= 4 * backwards else -1 if backwards >= 4 * forwards else 0


class _Moves:
    """The moves between events that are not tied, and the best orders for those that are."""

    def __init__(self, before: Ints, after: Ints) -> None:
        size = int(after.max(initial=0)) + 1
        pairs = np.unique((before - _START) * size + after)
        self._seen = {(pair // size + _START, pair % size) for pair in pairs.tolist()}
        self._repeats_are_usual = (before == after).sum() > 0.1 * len(after)
        self.best = functools.cache(self._best)
        self.choose = functools.cache(self._choose)

    def cost(self, before: int, after: int) -> int:
        if before == after:
            return 0 if self._repeats_are_usual else 1
        return 0 if (before, after) in self._seen else _UNSEEN

    def total(self, before: int, order: Order, following: frozenset[int]) -> int:
        inner = sum(map(self.cost, (before, *order), order))
        return inner + min((self.cost((before, *order)[-1], state) for state in following), default=0)

    def _choose(
        self, before: int, written: Order, following: frozenset[int], *, trusted: bool
    ) -> tuple[Order, ...]:
        """The likeliest orders. A `trusted` one gives way only to the one order that explains everything."""
        feasible = (
            len(written) < _LONGEST and math.prod(n + 1 for n in Counter(written).values()) < _MOST_ORDERS
        )
        if not trusted:
            return self.best(before, tuple(sorted(written)), following)[1] if feasible else ()
        cost = self.total(before, written, following)
        repeats = any(map(int.__eq__, (before, *written), written)) or following == {written[-1]}
        if feasible and (cost >= 2 * _UNSEEN or (cost and repeats)):
            least, orders = self.best(before, tuple(sorted(written)), following)
            if least == 0 and len(orders) == 1:
                return orders
        return (written,)

    def _best(self, before: int, states: Order, following: frozenset[int]) -> tuple[int, tuple[Order, ...]]:
        """The least cost of the sorted `states`, and up to two orders that have it."""
        if not states:
            return self.total(before, (), following), ((),)
        options = []
        for state in dict.fromkeys(states):
            at = states.index(state)
            cost, orders = self.best(state, states[:at] + states[at + 1 :], following)
            options += [(cost + self.cost(before, state), (state, *order)) for order in orders]
        least = min(options)[0]
        return least, tuple(order for cost, order in options if cost == least)[:2]


def in_order(table: Table, index: Ints, entity: Ints, state: Ints, time: Floats) -> Ints:
    """The rows at `index` by entity and time. Those whose order cannot be told are rejected."""
    way = direction(entity[index], time[index])
    index = index[np.lexsort((index * (way or 1), time[index], entity[index]))]
    entities, states = entity[index], state[index]
    follows = same_as_previous(entities)
    tied = follows & same_as_previous(time[index])
    group = np.cumsum(~tied) - 1
    mixed = np.zeros(group[-1] + 1, dtype=bool)
    mixed[group[tied & ~same_as_previous(states)]] = True
    if not mixed.any():
        return index
    clear = ~mixed[group] & ~(follows & np.roll(mixed[group], 1))
    moves = _Moves(np.where(follows, np.roll(states, 1), _START)[clear], states[clear])
    bounds = np.append(np.flatnonzero(~tied), len(index)).tolist()
    sequence, continues = states.tolist(), [*follows.tolist(), False]
    moved, unknown = [], np.zeros(len(table), dtype=bool)
    for number in np.flatnonzero(mixed).tolist():
        first, last = bounds[number : number + 2]
        before = sequence[first - 1] if continues[first] else _START
        following = frozenset(sequence[last : bounds[number + 2]] if continues[last] else ())
        written = tuple(sequence[first:last])
        if way and following == {written[-1]} and not continues[bounds[number + 2]]:
            following = frozenset()  # A last row may repeat its state to say when watching ended.
        orders = moves.choose(before, written, following, trusted=bool(way))
        if len(orders) != 1:
            unknown[index[first:last]] = True
        elif orders[0] != written:
            places = np.argsort(orders[0], kind="stable") + first
            index[places] = index[first:last][np.argsort(written, kind="stable")]
            sequence[first:last] = orders[0]
            moved.append(index[first])
    cause = "events share a time, and the rows are too far out of order to show which came first"
    table.reject(
        unknown, cause, fix="Sort the log by time, with such rows in the order in which they happened."
    )
    if way and (count := int(mixed.sum()) - len(moved)):
        table.note(
            f"Kept the file's order{', reversed,' * (way < 0)} in {counted(count, 'set')} of tied events."
        )
    sentence = "Ordered {} of tied events by the moves seen elsewhere in the log."
    note_rows(table, np.array(moved, dtype=np.int64), sentence, "set")
    return index

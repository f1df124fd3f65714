"""Moves a batch of runs through a process. Runs wait by state, and each state is drawn for all at once."""

from __future__ import annotations

import heapq
import math
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sojourn._laws.atoms import SAME_TIME
from sojourn._simulation.clocks import Branch
from sojourn._simulation.mechanism import FEW_STATES, Mechanism
from sojourn._simulation.stays import ResumableStay, Runs
from sojourn._types import Bools, Floats, Ints

_CHUNK = 16_384
"""Runs drawn in one call, so that their arrays stay in the processor's cache."""
_SHORT_LOOP, _TURNS = 8, 24


class Step(NamedTuple):
    """One stay of each of the runs `ids`. Where `end` is infinite, no transition is taken."""

    ids: Ints
    state: int | Ints
    begin: Floats
    end: Floats
    first: int
    branch: Branch

    @property
    def states(self) -> Ints:
        return np.broadcast_to(self.state, self.ids.shape)

    @property
    def edges(self) -> Ints:
        return np.broadcast_to(np.add(self.branch, self.first, dtype=np.int64), self.ids.shape)


Observer: TypeAlias = Callable[[Step], Bools | None]
"""Sees every stay, and may return the runs that stop after it."""


def generator(entropy: int, *key: int) -> np.random.Generator:
    """An independent stream for each key."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=key)))


def draw_states(rng: np.random.Generator, chances: Floats, size: int) -> Ints:
    possible = np.flatnonzero(chances)
    if len(possible) == 1:
        return np.full(size, possible[0])
    return rng.choice(possible, size, p=chances[possible] / chances.sum())


class Walk:
    """Runs that start in `states` at time `start`, having spent `elapsed` there.

    A run ends on one of the transitions `stops`, with a stay that ends after `horizon`, or by the observer.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        rng: np.random.Generator,
        states: Ints,
        *,
        start: float = 0.0,
        elapsed: float = 0.0,
        stops: Bools | None = None,
        horizon: float = math.inf,
        observer: Observer | None = None,
    ) -> None:
        self.time = np.full(len(states), start)
        """When each run's last stay ended."""
        self.stopped_by = np.full(len(states), -1)
        """The transition among `stops` that each run took, or −1."""
        self.events = 0
        self._mechanism, self._runs, self._observer = mechanism, Runs(rng, states.copy()), observer
        self._stops = np.zeros(len(mechanism.target), dtype=bool) if stops is None else stops
        self._next = np.where(self._stops, -1, mechanism.group[mechanism.target])
        self._horizon = min(horizon * (1 + SAME_TIME), sys.float_info.max)
        self._rounding = np.zeros(len(states)) if mechanism.has_atoms else None
        self._waiting: dict[int, list[Ints]] = {}
        self._queue: list[tuple[int, int]] = []
        self._lap, self._group = 0, -1
        self._turns: Counter[int] = Counter()
        self._elapsed = elapsed
        self._starting = _by_value(mechanism.group[states], np.arange(len(states)))

    def run(self, deadline: float = math.inf, events: float = math.inf) -> bool:
        """Go on to a wall-clock time or a number of events. True if all runs ended before."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            while self._starting:
                self._start(*self._starting.pop())
            while self._queue:
                if self.events >= events or time.time() > deadline:
                    return False
                lap, self._group = heapq.heappop(self._queue)
                if lap > self._lap:
                    self._lap = lap
                    self._turns.clear()
                parts = self._waiting.pop(self._group)
                ids = parts[0] if len(parts) == 1 else np.concatenate(parts)
                for at in range(0, len(ids), _CHUNK):
                    self._advance(self._group, ids[at : at + _CHUNK], 0.0)
        return True

    def unfinished(self) -> tuple[Ints, Ints]:
        """The runs that have not ended, and their states."""
        ids = [np.empty(0, dtype=np.int64)]
        for group, parts in self._waiting.items():
            ids.append(np.concatenate(parts))
            if not self._mechanism.together:
                self._runs.state[ids[-1]] = self._mechanism.order[group]
        joined = np.concatenate(ids)
        return joined, self._runs.state[joined]

    def _start(self, group: int, ids: Ints) -> None:
        moving = self._mechanism.moving.get(self._mechanism.order[group])
        if moving is not None and isinstance(leg := self._mechanism.stay(moving), ResumableStay):
            leg.interrupt(self._runs, ids)
        if self._elapsed:
            self._advance(group, ids, self._elapsed)
        else:
            self._enqueue(group, ids)

    def _advance(self, group: int, ids: Ints, age: float) -> None:
        mechanism = self._mechanism
        state = mechanism.order[group]
        begin = self.time.take(ids)
        stay, branch = mechanism.stay(state).draw(self._runs, ids, begin, age)
        if self._rounding is None:
            end = begin + stay
        else:
            # Kahan's summation: a million fixed delays still add up to within SAME_TIME.
            stay = stay - self._rounding.take(ids)
            end = begin + stay
            self._rounding[ids] = (end - begin) - stay
        self.time[ids] = end
        self.events += len(ids)
        first = 0 if mechanism.together else int(mechanism.first[state])
        ended = None
        if self._observer:
            states = self._runs.state[ids] if mechanism.together else state
            ended = self._observer(Step(ids, states, begin, end, first, branch))
        if not np.maximum.reduce(end) <= self._horizon:
            beyond = ~(end <= self._horizon)
            ended = beyond if ended is None else beyond | ended
        if ended is not None:
            going = (~ended).nonzero()[0]
            if not going.size:
                return
            ids, branch = ids[going], branch if isinstance(branch, int) else branch[going]
        if mechanism.together:
            self._runs.state[ids] = mechanism.target[branch]
            stopping = self._stops[branch]
            self.stopped_by[ids[stopping]] = np.asarray(branch)[stopping]
            self._enqueue(0, ids[~stopping])
        else:
            self._disperse(ids, first, int(mechanism.first[state + 1]) - first, branch)

    def _disperse(self, ids: Ints, first: int, branches: int, branch: Branch) -> None:
        if isinstance(branch, int):
            parts = [(branch, ids)]
        elif branches > 8:
            parts = _by_value(branch.astype(np.int64), ids)
        else:
            parts = [(number, ids.compress(branch == number)) for number in range(branches)]
        for number, taking in parts:
            group = int(self._next[first + number])
            if group < 0:
                self.stopped_by[taking] = first + number
            else:
                self._enqueue(group, taking)

    def _enqueue(self, group: int, ids: Ints) -> None:
        if not len(ids):
            return
        if group in self._waiting:
            self._waiting[group].append(ids)
            return
        self._waiting[group] = [ids]
        lap = self._lap + (group <= self._group)
        # On a long route a short loop is finished at once, or each turn of it would cost a lap of its own.
        if lap > self._lap and self._group - group <= _SHORT_LOOP and len(self._mechanism.order) > FEW_STATES:
            self._turns[group] += 1
            lap -= self._turns[group] <= _TURNS
        heapq.heappush(self._queue, (lap, group))


def _by_value(values: Ints, ids: Ints) -> list[tuple[int, Ints]]:
    order = np.argsort(values, kind="stable")
    starts = np.flatnonzero(np.diff(values[order], prepend=-1))
    return list(zip(values[order[starts]].tolist(), np.split(ids[order], starts[1:]), strict=False))

"""One batch of runs for the long run: time by state and counts by transition, in each closed class."""

from __future__ import annotations

import math

import attrs
import numpy as np

from sojourn._simulation.mechanism import Mechanism
from sojourn._simulation.walk import Observer, Step, Walk, draw_states
from sojourn._types import Bools, Floats, Ints
from sojourn_plugins.solvers.simulation.batches import Batch, Tally
from sojourn_plugins.solvers.simulation.intervals import add_at


@attrs.frozen(kw_only=True)
class SteadyRuns:
    """Without a timetable, cycles from each class's hub back to it: these need no warm-up.

    With one, the clock time is carried from cycle to cycle, so runs are averaged over two later `window`s.
    """

    mechanism: Mechanism
    at_last: Mechanism
    """That of the last period alone."""
    initial: Floats
    elapsed: float
    label: Ints
    """Each state's closed class, or −1."""
    groups: int
    hubs: Ints
    returns: Bools
    """The transitions that end a cycle."""
    window: float = 0.0

    @property
    def settled(self) -> float:
        """The start of the last period."""
        return float(self.mechanism.changes.max(initial=0.0))

    def __call__(self, batch: Batch) -> Tally:
        rng, groups, classes = batch.generator(), self.groups, int(self.label.max()) + 1
        time = np.zeros((self.mechanism.size, groups))
        counts = np.zeros((len(self.returns) + 1, groups))
        sums = {"time": time, "counts": counts[:-1], "drift": time.copy()}
        ended_in = np.full(batch.size, 0 if classes == 1 else -1)
        walks = []
        if self.window:
            walks.append(self._from_start(rng, batch, self._average(ended_in, time, counts, sums["drift"])))
        elif classes > 1:
            walks.append(self._from_start(rng, batch, lambda step: self._enter(step, ended_in)))
        if len(self.hubs) and not self.window:

            def observe(step: Step) -> None:
                group = step.ids & (groups - 1)
                add_at(time, step.state * groups + group, step.end - step.begin)
                add_at(counts, step.edges * groups + group, 1.0)

            starts = self.hubs[np.arange(batch.size) // groups % len(self.hubs)]
            walks.insert(0, self.cycles(rng, starts, observe))
        complete = all([walk.run(batch.deadline) for walk in walks])  # noqa: C419
        known = np.flatnonzero(ended_in >= 0)
        sums["ends"] = np.zeros((classes, groups))
        add_at(sums["ends"], ended_in[known] * groups + known % groups, 1.0)
        tally = Tally(batch.size, sum(walk.events for walk in walks), complete, sums)
        if len(self.hubs) and not self.window:
            lengths = walks[0].time
            tally.longest = lengths[walks[0].stopped_by >= 0].max(initial=0.0)
            tally.stuck = lengths[walks[0].stopped_by < 0].max(initial=0.0)
        return tally

    def cycles(self, rng: np.random.Generator, starts: Ints, observer: Observer | None = None) -> Walk:
        return Walk(self.at_last, rng, starts, stops=self.returns, observer=observer)

    def _from_start(self, rng: np.random.Generator, batch: Batch, observer: Observer) -> Walk:
        states = draw_states(rng, self.initial, batch.size)
        return Walk(self.mechanism, rng, states, elapsed=self.elapsed, observer=observer)

    def _enter(self, step: Step, ended_in: Ints) -> Bools:
        label = self.label[step.states]
        inside = (label >= 0) & ((step.begin >= self.settled) | np.isinf(step.end))
        ended_in[step.ids[inside]] = label[inside]
        return np.asarray(inside)

    def _average(self, ended_in: Ints, time: Floats, counts: Floats, drift: Floats) -> Observer:
        """Weights rise and fall smoothly in each window, so that no rhythm of the model beats with it."""
        origin = np.full(len(ended_in), np.inf)

        def weight_before(position: Floats) -> tuple[Floats, Floats]:
            both = position - np.sin(2 * math.pi * position) / (2 * math.pi)
            return self.window * both, self.window * np.minimum(both, 2 - both)

        def observe(step: Step) -> Bools:
            since = origin[step.ids]
            if np.isinf(since).any():
                entering = self._enter(step, ended_in) & np.isinf(since)
                origin[step.ids] = since = np.where(entering, step.begin, since)
            end = np.nan_to_num((step.end - since) / self.window - 1, nan=0.0).clip(0, 2)
            if end.any():
                begin = ((step.begin - since) / self.window - 1).clip(0, 2)
                group = step.ids & (self.groups - 1)
                spent, difference = np.subtract(weight_before(end), weight_before(begin))
                add_at(time, step.state * self.groups + group, spent)
                add_at(drift, step.state * self.groups + group, difference)
                add_at(counts, step.edges * self.groups + group, 1 - np.cos(2 * math.pi * end))
            return np.asarray(end >= 2)

        return observe

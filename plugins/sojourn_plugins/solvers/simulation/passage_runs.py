"""One batch of passages."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from sojourn._laws.atoms import SAME_TIME
from sojourn._process import Process
from sojourn._questions import Passage
from sojourn._simulation import structure
from sojourn._simulation.mechanism import Mechanism
from sojourn._simulation.walk import Observer, Step, Walk, draw_states
from sojourn._types import Bools, Floats
from sojourn_plugins.solvers.simulation.batches import Batch, Tally
from sojourn_plugins.solvers.simulation.intervals import add_at, groups_for

_MOST_SAMPLES = 4_000_000
"""Quantiles come from this many runs at most."""


@attrs.frozen(kw_only=True)
class PassageRuns:
    mechanism: Mechanism
    question: Passage
    marks: Floats
    """The times of the CDF, then the deadline."""
    stops: Bools
    alive: Bools
    """The states from which the passage can still end."""
    alive_at_last: Bools
    """The same, from the start of the last period."""
    used: Bools
    """The transitions that a passage can take."""
    arriving: Bools
    """Those of them that can be followed by arrival."""
    certain: bool
    horizon: float = math.inf

    @classmethod
    def of(cls, process: Process, question: Passage) -> PassageRuns:
        ends, can = question.to | question.avoid, structure.possible(process)
        can_at_last = structure.possible(structure.last_period(process)[1]) if process.periods else can

        def before(goals: Bools, edges: Bools) -> Bools:
            return structure.leading_to(process, goals & edges, edges & ~ends)

        goals, onward = ends if question.usage else question.to, can & ~ends
        alive, hopeful = before(goals, can), before(question.to, can)
        reached = structure.reachable(process, question.initial, onward)
        used = can & reached[process.source]
        return cls(
            mechanism=Mechanism(process),
            question=question,
            marks=np.append(question.times, [] if question.deadline is None else question.deadline),
            stops=ends | ~alive[process.target],
            alive=alive,
            alive_at_last=before(goals, can_at_last),
            used=used & alive[process.source],
            arriving=used & (question.to | (~ends & hopeful[process.target])),
            certain=bool(
                before(question.to, can_at_last)[reached].all() and not (used & question.avoid).any()
            ),
        )

    def __call__(self, batch: Batch) -> Tally:
        question = self.question
        usage = _Usage(self) if question.usage and self.horizon == math.inf else None
        walk, complete = self._walk(batch, usage)
        arrived = np.append(question.to, False)[walk.stopped_by]
        times = np.sort(walk.time[arrived])
        pending = np.sort(walk.time[walk.unfinished()[0]])
        late = np.maximum(times - (question.deadline or 0.0), 0.0)
        late[late <= SAME_TIME * times] = 0.0
        marks = self.marks * (1 + SAME_TIME)
        sums = {
            "arrived": len(times),
            "by": np.searchsorted(times, marks, side="right"),
            "unfinished": len(pending),
            "unknown": np.searchsorted(pending, marks, side="right"),
            "lateness": np.array([late.sum(), late @ late]),
        }
        if usage:
            arriving = usage
            if not arrived.all():
                # The same runs again, now that it is known which of them arrive.
                arriving = _Usage(self, arrived)
                complete = complete and self._walk(batch, arriving)[1]
            by_group = np.bincount(np.flatnonzero(arrived) % usage.groups, minlength=usage.groups)
            sums |= {"time": usage.time, "counts": usage.counts[:-1]}
            sums |= {"arriving": arriving.time, "arrivals": by_group}
        kept: dict[str, list[Any]] = {
            "powers": [_powers(times, 2 * max(question.order, 2))] if len(times) else [],
            "samples": [times] if len(question.quantiles) and batch.first < _MOST_SAMPLES else [],
        }
        longest = float(walk.time[walk.stopped_by >= 0].max(initial=0.0))
        return Tally(batch.size, walk.events, complete, sums, kept, longest, pending.max(initial=0.0))

    @property
    def last_change(self) -> float:
        return float(self.mechanism.changes.max(initial=0.0))

    def _walk(self, batch: Batch, usage: Observer | None) -> tuple[Walk, bool]:
        def observe(step: Step) -> Bools | None:
            if usage:
                usage(step)
            if isinstance(step.state, int) and self.alive_at_last[step.state]:
                return None
            lost = ~self.alive_at_last[step.state] & (step.begin >= self.last_change)
            return np.asarray(lost | ~self.alive[step.state])

        rng = batch.generator()
        watch = usage or self.mechanism.changes.size or not self.alive[self.question.initial > 0].all()
        walk = Walk(
            self.mechanism,
            rng,
            draw_states(rng, self.question.initial, batch.size),
            elapsed=self.question.elapsed,
            stops=self.stops,
            horizon=self.horizon,
            observer=observe if watch else None,
        )
        return walk, walk.run(batch.deadline)


class _Usage:
    """Time by state and counts by transition, for each group of runs."""

    def __init__(self, runs: PassageRuns, counted: Bools | None = None) -> None:
        self._runs, self._counted = runs, counted
        self._ends = np.append(runs.question.to | runs.question.avoid, False)
        self.groups = groups_for(2 * runs.mechanism.size + len(runs.stops))
        self.time = np.zeros((runs.mechanism.size, self.groups))
        self.counts = np.zeros((len(runs.stops) + 1, self.groups))

    def __call__(self, step: Step) -> None:
        runs, group = self._runs, step.ids & (self.groups - 1)
        stay, taken = step.end - step.begin, np.isfinite(step.end)
        if not (isinstance(step.state, int) and runs.alive_at_last[step.state]):
            ending = self._ends[step.edges] & taken
            cut = ~runs.alive_at_last[step.state] & (step.end > runs.last_change) & ~ending
            stay = np.where(cut, np.maximum(runs.last_change - step.begin, 0.0), stay)
            stay, taken = np.where(runs.alive[step.state], stay, 0.0), taken & ~cut & runs.alive[step.state]
        if self._counted is not None:
            stay = np.where(self._counted[step.ids], stay, 0.0)
        add_at(self.time, step.state * self.groups + group, stay)
        add_at(self.counts, step.edges * self.groups + group, taken.astype(float))


def _powers(times: Floats, order: int) -> tuple[float, Floats]:
    """A centre, and the sums of the powers 0 to `order` of the distances from it."""
    centre = float(times[len(times) // 2])
    distance, power, sums = times - centre, np.ones(len(times)), []
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(order + 1):
            sums.append(power.sum())
            power *= distance
    return centre, np.array(sums)

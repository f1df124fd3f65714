"""Where runs are at given times, and what they have accumulated by then."""

from __future__ import annotations

import attrs
import numpy as np

from sojourn._laws.atoms import SAME_TIME
from sojourn._process import Process
from sojourn._questions import Accumulation, AccumulationAnswer, Transient, TransientAnswer
from sojourn._simulation.mechanism import Mechanism
from sojourn._simulation.walk import Observer, Step, Walk, draw_states
from sojourn._types import Bools, Floats, Ints
from sojourn_plugins.solvers.simulation import intervals
from sojourn_plugins.solvers.simulation.batches import Batch, Campaign, Tally
from sojourn_plugins.solvers.simulation.intervals import add_at


class _Marks:
    """The next of the ascending times that each run has yet to pass."""

    def __init__(self, times: Floats, runs: int) -> None:
        self._times = np.append(times * (1 + SAME_TIME), np.inf)
        self.next = np.zeros(runs, dtype=np.int64)
        self._due = np.full(runs, self._times[0])

    def passed(self, step: Step) -> tuple[Ints, Ints, Ints]:
        """Which of a step's stays cover any times, and the range of those times."""
        which = (step.end > self._due.take(step.ids)).nonzero()[0]
        if not which.size:
            return which, which, which
        ids = step.ids[which]
        since, until = self.next[ids], np.searchsorted(self._times, step.end[which])
        self.next[ids], self._due[ids] = until, self._times[until]
        return which, since, until


@attrs.frozen
class _Job:
    mechanism: Mechanism
    initial: Floats
    elapsed: float
    times: Floats

    def walk(self, batch: Batch, observer: Observer) -> tuple[Walk, bool]:
        rng = batch.generator()
        states = draw_states(rng, self.initial, batch.size)
        horizon = self.times.max(initial=0.0)
        walk = Walk(self.mechanism, rng, states, elapsed=self.elapsed, horizon=horizon, observer=observer)
        return walk, walk.run(batch.deadline)

    def count(self, batch: Batch) -> Tally:
        marks, width = _Marks(self.times, batch.size), len(self.times) + 1
        changes = np.zeros((self.mechanism.size, width))

        def observe(step: Step) -> None:
            which, since, until = marks.passed(step)
            if which.size:
                row = width * (step.state if isinstance(step.state, int) else step.state[which])
                add_at(changes, row + since, 1.0)
                add_at(changes, row + until, -1.0)

        walk, complete = self.walk(batch, observe)
        ids, states = walk.unfinished()
        add_at(changes, states * width + marks.next[ids], 1.0)
        sums = {"present": np.cumsum(changes[:, :-1], axis=1), "unknown": len(ids)}
        return Tally(batch.size, walk.events, complete, sums)

    def accumulate(self, batch: Batch) -> Tally:
        size, edges, width = self.mechanism.size, len(self.mechanism.source), len(self.times) + 1
        groups = intervals.groups_for((3 * size + edges) * width)
        marks = _Marks(self.times, batch.size)
        settled, present = np.zeros((2, size, width, groups))
        counts = np.zeros((edges + 1, width, groups))

        def observe(step: Step) -> None:
            # By time t a stay has lasted t − begin while it goes on, and end − begin once it is over.
            which, since, until = marks.passed(step)
            group, row = step.ids & (groups - 1), step.states * width
            amount = step.end - step.begin
            if which.size:
                amount[which] = np.where(until < len(self.times), step.end[which], 0.0)
                cell = (row[which] + since) * groups + group[which]
                add_at(settled, cell, -step.begin[which])
                add_at(present, cell, 1.0)
                add_at(present, cell + (until - since) * groups, -1.0)
            due = marks.next[step.ids]
            add_at(settled, (row + due) * groups + group, amount)
            add_at(counts, (step.edges * width + due) * groups + group, 1.0)

        walk, complete = self.walk(batch, observe)
        time_spent = settled[:, :-1].cumsum(axis=1) + present[:, :-1].cumsum(axis=1) * self.times[:, None]
        sums = {"time": time_spent, "counts": counts[:-1, :-1].cumsum(axis=1), "reached": marks.next.min()}
        return Tally(batch.size, walk.events, complete, sums)


def _with_availability(values: Floats, available: Bools) -> Floats:
    return np.concatenate([values, values[available].sum(axis=0, keepdims=True)])


def transient(process: Process, question: Transient, campaign: Campaign) -> TransientAnswer:
    times, position = np.unique(question.times, return_inverse=True)
    job = _Job(Mechanism(process), question.initial, question.elapsed, times)

    def error_of(tally: Tally) -> float:
        counts = _with_availability(tally.sums["present"], process.available)
        widest = intervals.wilson(counts, tally.runs).max(initial=0.0)
        return min(float(widest + tally.sums["unknown"] / tally.runs), 1.0)

    tally = campaign.gather(job.count, error_of, campaign.usual_runs)
    error = error_of(tally)
    probabilities = tally.sums["present"][:, position] / tally.runs
    return TransientAnswer(probabilities=probabilities, error=error, remark=campaign.remark(tally, error))


def accumulation(process: Process, question: Accumulation, campaign: Campaign) -> AccumulationAnswer:
    times, position = np.unique(question.times, return_inverse=True)
    job = _Job(Mechanism(process), question.initial, question.elapsed, times)

    def figures(tally: Tally) -> tuple[Floats, Floats, Floats, Floats]:
        """The time spent, with a last row for the uptime, and the counts, each before its half-widths."""
        per_group, floor = tally.runs / tally.sums["time"].shape[-1], intervals.unseen(tally.runs)
        spent = _with_availability(tally.sums["time"], process.available) / per_group
        counts = tally.sums["counts"] / per_group
        return (
            np.maximum(spent.mean(axis=-1), 0.0),
            intervals.of_groups(spent) + floor * times,
            counts.mean(axis=-1),
            intervals.of_groups(counts) + floor,
        )

    def error_of(tally: Tally) -> float:
        _, spent_width, counts, count_width = figures(tally)
        shares = spent_width[:, times > 0] / times[times > 0]
        return float(max(shares.max(initial=0.0), (count_width / np.maximum(counts, 1)).max(initial=0.0)))

    tally = campaign.gather(job.accumulate, error_of, campaign.usual_runs // 16)
    spent, spent_width, counts, count_width = figures(tally)
    error = error_of(tally) if tally.complete else 1.0
    if not tally.complete:
        spent[:, tally.sums["reached"] :] = counts[:, tally.sums["reached"] :] = np.nan
    return AccumulationAnswer(
        time_spent=spent[:-1, position],
        counts=counts[:, position],
        error=error,
        remark=campaign.remark(tally, error),
        half_widths={"time_spent": spent_width[:-1, position], "counts": count_width[:, position]},
    )

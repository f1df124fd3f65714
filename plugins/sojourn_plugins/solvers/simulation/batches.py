"""Runs batches until the error is small enough or the time is up.

A batch's size and seed depend on the batches before it alone, and batches are added in order.
So the result does not depend on the number of workers.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from sojourn._parallel import Pool
from sojourn._questions import Settings
from sojourn._simulation.walk import generator
from sojourn_plugins.solvers.simulation.intervals import GROUPS, runs_for

PILOT = 256
_EVENTS_PER_BATCH = 200_000_000
_BATCHES_PER_ROUND = 1024


class Batch(NamedTuple):
    entropy: int
    series: int
    first: int
    """The number of runs before it."""
    size: int
    deadline: float

    def generator(self) -> np.random.Generator:
        return generator(self.entropy, self.series, self.first)


@attrs.define
class Tally:
    """What runs have shown. `sums` add up over batches, and `kept` is joined."""

    runs: int
    events: int
    complete: bool
    sums: dict[str, Any]
    kept: dict[str, list[Any]] = attrs.Factory(dict)
    longest: float = math.inf
    """The longest run that ended."""
    stuck: float = 0.0
    """The longest run that had not ended when time was up."""

    def add(self, other: Tally) -> None:
        self.runs += other.runs
        self.events += other.events
        self.complete &= other.complete
        self.longest = max(self.longest, other.longest)
        for name, value in other.sums.items():
            self.sums[name] = self.sums[name] + value
        for name, values in other.kept.items():
            self.kept[name] += values


class Campaign:
    """The seed, the tolerance and the time that one question has."""

    def __init__(self, settings: Settings, tolerance: float) -> None:
        self.settings, self.tolerance = settings, tolerance
        self.entropy = int(np.random.SeedSequence().generate_state(1, np.uint64)[0])
        if settings.seed is not None:
            self.entropy = settings.seed
        self.deadline = time.time() + settings.budget
        self.out_of_time = False
        self._series = 0

    def by(self, share: float) -> float:
        """The wall-clock time when this share of what is left has gone."""
        return self.deadline - (1 - share) * max(self.deadline - time.time(), 0.0)

    def batch(self, size: int, share: float = 1.0) -> Batch:
        """The first batch of a new series."""
        self._series += 1
        return Batch(self.entropy, self._series, 0, size, self.by(share))

    @property
    def usual_runs(self) -> int:
        """So many runs are made even where the probabilities need fewer, for the other figures' sake."""
        return runs_for(max(self.tolerance, 0.005))

    def gather(
        self,
        job: Callable[[Batch], Tally],
        error: Callable[[Tally], float],
        least: int,
        *,
        share: float = 1.0,
        pilot: Tally | None = None,
        unit: int = GROUPS,
    ) -> Tally:
        """At least `least` runs, in multiples of `unit`. The tally is incomplete if runs would not end."""
        first = self.batch(unit * math.ceil(PILOT / unit), share)
        self._report(None)
        with Pool(job, self.settings) as pool:
            tally = pilot or next(_in_order(pool.run([first])))
            while tally.complete:
                excess = error(tally) / self.tolerance
                needed = tally.runs * min(1.1 * excess * excess, 16) if not excess <= 1 else 0
                wanted = max(least, needed if math.isfinite(needed) else 16 * tally.runs)
                if wanted <= tally.runs:
                    return tally
                for found in _in_order(pool.run(self._round(first, tally, wanted, unit))):
                    # Dropping a batch that was cut short is fair, unless it holds a run unlike any other.
                    if found.complete or found.stuck > 3 * max(tally.longest, found.longest):
                        tally.add(found)
                    if not found.complete or (time.time() > first.deadline and tally.runs < wanted):
                        self.out_of_time = True
                        return tally
                    self._report(min(tally.runs / max(wanted, tally.runs * excess * excess / 16), 1.0))
        self.out_of_time = True
        return tally

    def remark(self, tally: Tally, error: float) -> str:
        if error <= self.tolerance or not self.out_of_time:
            return ""
        spent = f"The budget of {self.settings.budget:g} s ran out"
        if tally.complete:
            return f"{spent} after {tally.runs:,} runs. Raise the budget or the tolerance."
        return f"{spent} before all runs had ended. Raise the budget, or use another solver."

    def _round(self, first: Batch, tally: Tally, wanted: float, unit: int) -> list[Batch]:
        per_run = max(tally.events / tally.runs, 1.0)
        # In coarse steps, because the budget may be what another solver happened to leave.
        shortage = math.ceil(math.log(max(16 / self.settings.budget, 1), 4))
        affordable = _EVENTS_PER_BATCH / 4**shortage / per_run
        largest = max(min(affordable, 36_000 if per_run > 30 else 250_000), PILOT)
        count = math.ceil((wanted - tally.runs) / largest)
        size = unit * math.ceil((wanted - tally.runs) / count / unit)
        starts = range(tally.runs, tally.runs + size * min(count, _BATCHES_PER_ROUND), size)
        return [first._replace(first=start, size=size) for start in starts]

    def _report(self, share: float | None) -> None:
        if self.settings.progress:
            self.settings.progress("Simulating", share)


def _in_order(outcomes: Iterable[tuple[int, Tally | Exception]]) -> Iterator[Tally]:
    early, due = {}, 0
    for index, outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
        early[index] = outcome
        while due in early:
            yield early.pop(due)
            due += 1

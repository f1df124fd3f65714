"""A Markov process through its periods, on the states that a question can reach."""

from __future__ import annotations

import time as clock
from typing import NamedTuple

import numpy as np

from sojourn._numerics.graphs import reached
from sojourn._process import Process
from sojourn._questions import DEFAULT_TOLERANCE, Passage, Question, Settings
from sojourn._types import Floats
from sojourn_plugins.solvers.uniformization.flow import Advance, Flow
from sojourn_plugins.solvers.uniformization.series import Series
from sojourn_plugins.solvers.uniformization.squaring import Squaring

_ALWAYS_SQUARED = 64


class Totals(NamedTuple):
    time_spent: Floats
    counts: Floats


class Timeline:
    """Its nodes are the `states` that are reached, and two more for a passage: arrived and stopped."""

    def __init__(self, process: Process, question: Question, settings: Settings) -> None:
        self.process, self._settings = process, settings
        self.starts = np.array([0.0, *(start for start, _ in process.periods)])
        self.periods = [process, *(later for _, later in process.periods)]
        count, target = len(process.states), process.target
        if isinstance(question, Passage):
            target = np.where(question.to, count, np.where(question.avoid, count + 1, target))
        can = np.any([period.rates > 0 for period in self.periods], axis=0)
        found = reached(
            count + 2, process.source[can], target[can], np.append(question.initial > 0, [0, 0]) > 0
        )
        found[count:] = True
        node = np.cumsum(found) - 1
        self.states, self.size = np.flatnonzero(found[:count]), int(found.sum())
        self.arrived = self.size - 2
        self.moves = np.flatnonzero(can & found[process.source])
        self.source, self.target = node[process.source[self.moves]], node[target[self.moves]]
        self.rates = [period.rates[self.moves] for period in self.periods]
        self.truncation = self.rounding = 0.0
        """The largest errors of any values so far. See Advance."""
        self._deadline = clock.monotonic() + settings.budget
        self._entering = [(np.append(question.initial[self.states], [0.0, 0.0]), 0.0, 0.0)]
        self._flows: dict[tuple[int, bool, bool], Flow] = {}

    def seconds(self, horizon: float) -> float:
        """A guess at the time it takes to get there."""
        spans = np.diff(np.minimum(np.append(self.starts, np.inf), horizon))
        return sum(min(self._seconds(period, span)) for period, span in enumerate(spans) if span > 0)

    def _seconds(self, period: int, span: float) -> tuple[float, float]:
        fastest = np.bincount(self.source, self.rates[period], 1).max()
        work = self.size, len(self.moves), min(float(fastest) * float(span), 1e300)
        return Series.seconds(*work), Squaring.seconds(*work)

    def flow(self, period: int, span: float, *, thorough: bool = False) -> Flow:
        """`thorough` is for moments, which a tiny probability far out can change."""
        by_series, by_squaring = self._seconds(period, span)
        squared = self.size <= _ALWAYS_SQUARED or by_squaring < by_series
        key = period, squared, thorough and not squared
        if key not in self._flows:
            self._flows = {other: flow for other, flow in self._flows.items() if self.size <= _ALWAYS_SQUARED}
            model = self.size, self.source, self.target, self.rates[period]
            allowed = (self._settings.tolerance or DEFAULT_TOLERANCE) / 1000 / len(self.starts)
            allowed = 1e-40 if thorough else max(allowed, 1e-200)
            self._flows[key] = (
                Squaring(*model)
                if squared
                else Series(*model, allowed, self._deadline, self._settings.progress)
            )
        return self._flows[key]

    def advance(
        self, period: int, start: Floats, spans: Floats, orders: int = 0, thorough: bool = False
    ) -> Advance:
        found = self.flow(period, spans.max(), thorough=thorough).advance(start, spans, orders)
        _, truncation, rounding = self._entering[min(period, len(self._entering) - 1)]
        found = found._replace(truncation=found.truncation + truncation, rounding=found.rounding + rounding)
        self.truncation = max(self.truncation, found.truncation)
        self.rounding = max(self.rounding, found.rounding)
        return found

    def entering(self, period: int) -> Floats:
        """The distribution at a period's start."""
        while (last := len(self._entering) - 1) < period:
            found = self.advance(last, self._entering[last][0], np.diff(self.starts[last : last + 2]))
            self._entering.append((found.at[0], found.truncation, found.rounding))
        return self._entering[period][0]

    def period_of(self, times: Floats) -> np.ndarray:
        return np.searchsorted(self.starts, times, side="right") - 1

    def at(self, times: Floats) -> Floats:
        """Nodes by times."""
        values, period_of = np.empty((self.size, len(times))), self.period_of(times)
        for period in np.unique(period_of).tolist():
            inside = period_of == period
            found = self.advance(period, self.entering(period), times[inside] - self.starts[period])
            values[:, inside] = found.at.T
        return np.minimum(values, 1.0)

    def totals(self, times: Floats) -> Totals:
        """By state and by transition, up to each time."""
        spent, counts = np.zeros((self.size, len(times))), np.zeros((len(self.process.source), len(times)))
        lengths = np.diff(np.append(self.starts, np.inf))
        for period in range(self.period_of(times).max(initial=-1) + 1):
            spans = np.clip(times - self.starts[period], 0.0, lengths[period])
            spans, position = np.unique(spans, return_inverse=True)
            within = self.advance(period, self.entering(period), spans, 1, True).integrals[0, position].T
            spent += within
            counts[self.moves] += within[self.source] * self.rates[period][:, None]
        return Totals(self.by_state(spent), counts)

    def by_state(self, values: Floats) -> Floats:
        """From nodes, on the first axis, to all the process's states."""
        result = np.zeros((len(self.process.states), *values.shape[1:]))
        result[self.states] = values[:-2]
        return result

    def error(self, largest: float = 1.0) -> float:
        return float(min(self.truncation + self.rounding * largest, 1.0))

    def remark(self, error: float) -> str:
        if error <= (self._settings.tolerance or DEFAULT_TOLERANCE):
            return ""
        if clock.monotonic() > self._deadline:
            return f"The budget of {self._settings.budget:g} s ran out before the last time was reached."
        return "Rounding allows no smaller error."

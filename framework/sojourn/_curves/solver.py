"""Answers every question from one primitive: a Readout's rows at any times, each value with its error."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial

import attrs
import numpy as np

from sojourn import _exact
from sojourn._curves.plan import Plan
from sojourn._curves.program import Program
from sojourn._curves.readout import Readout, Tap, state_rows, transition_rows
from sojourn._curves.scales import Scales
from sojourn._curves.singular import Singular, fixed_delays
from sojourn._curves.spectra import OutOfTimeError
from sojourn._curves.spikes import Listing
from sojourn._kernels.chain import Chain
from sojourn._numerics import quantiles
from sojourn._process import Process
from sojourn._questions import (
    Accumulation,
    AccumulationAnswer,
    Answer,
    Passage,
    PassageAnswer,
    Question,
    Settings,
    Transient,
    TransientAnswer,
)
from sojourn._solver import Solver
from sojourn._types import Floats

GRACE = 5.0
"""Seconds past the budget in which a search may finish on the curves that it already has."""

Allowance = Callable[[Floats, Floats], Floats | float]
"""From times and values, the error that is good enough."""


@attrs.define
class Effort:
    """What is left of the budget, and why the tolerance was missed."""

    settings: Settings
    deadline: float
    shortfall: str = ""

    def tell(self, what: str) -> None:
        if self.settings.progress:
            self.settings.progress(what, None)

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """Within it only this share of the time left is spent, so that later work is not starved."""
        whole = self.deadline
        self.deadline -= max(whole - time.monotonic(), 0.0) * (1 - share)
        try:
            yield
        finally:
            self.deadline = whole

    def ran_out(self) -> None:
        self.shortfall = f"The budget of {self.settings.budget:g} s ran out; a larger one may help."


class Curves(ABC):
    """A method's state for one Readout, kept between calls."""

    def __init__(self, readout: Readout, tolerance: float, effort: Effort) -> None:
        self.readout, self.tolerance, self.effort = readout, tolerance, effort
        self._unlistable_from = math.inf
        self._short_list: tuple[float, Singular] | None = None

    @abstractmethod
    def later(self, times: Floats, allowance: Allowance) -> tuple[Floats, Floats]:
        """Values and absolute errors, rows by times, at distinct positive times in ascending order."""

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.readout)

    @cached_property
    def program(self) -> Program:
        return self.plan.program(self.readout.rows)

    @cached_property
    def scales(self) -> Scales:
        return Scales(self.readout.chain)

    @cached_property
    def delays(self) -> Floats:
        return fixed_delays(self.readout.chain)

    def singular(self, horizon: float, *, cusps: bool = False) -> Singular:
        """The jumps and corners at least up to the horizon. A short list serves every earlier horizon too."""
        if self._short_list and horizon <= self._short_list[0] and not cusps:
            return self._short_list[1]
        now = time.monotonic()
        listing = Listing(
            horizon, self.tolerance, now + max((self.effort.deadline - now) / 4, 1.0), cusps=cusps
        )
        if horizon < self._unlistable_from:
            found = Singular(self.readout, self.program, self.delays, listing)
            if found.lost < self.tolerance / 20:
                if found.is_short and not cusps:
                    self._short_list = horizon, found
                return found
            self._unlistable_from = horizon
        # Not all jumps can be listed, so the light ones are not worth their cost.
        listing = attrs.evolve(listing, thorough=False, deadline=listing.deadline + time.monotonic() - now)
        return Singular(self.readout, self.program, self.delays, listing)

    def size(self, times: Floats, values: Floats) -> Floats:
        """What an error is relative to."""
        if self.readout.kind == "time":
            return np.broadcast_to(np.maximum(times, 1e-300), values.shape)
        return np.maximum(values, 1.0) if self.readout.kind == "count" else np.ones(values.shape)

    def at(self, times: Floats, allowance: Allowance | None = None) -> tuple[Floats, Floats]:
        """Values, and errors relative to `size`. A value that could not be found has the error 1."""
        distinct, place = np.unique(times, return_inverse=True)
        values = np.zeros((len(self.readout.rows), len(distinct)))
        errors, later = values.copy(), distinct > 0
        if later.any():
            allowed = allowance or (lambda t, v: self.tolerance * self.size(t, v))
            values[:, later], errors[:, later] = self.later(distinct[later], allowed)
        if not later.all():
            first = self.singular(0.0)
            values[:, ~later] = first.values(np.zeros(1))
            errors[:, ~later] = (first.rounding + first.lost) * (self.readout.kind != "time")
        unknown = ~(np.isfinite(values) & (errors >= 0))
        values[unknown], errors[unknown] = 0.0, math.inf
        errors = np.minimum(errors / self.size(distinct, values), self.readout.bound)
        return np.maximum(values, 0.0)[:, place], errors[:, place]


class CurveSolver(Solver):
    """Moments and limits come from elimination, and curves from `method`."""

    method: type[Curves]

    def refusal(self, process: Process, question: Question) -> str | None:
        return Chain.of(process, question).refusal

    def solve(self, process: Process, question: Question, settings: Settings) -> Answer:
        chain, effort = Chain.of(process, question), Effort(settings, time.monotonic() + settings.budget)
        tolerance = settings.tolerance or self.default_tolerance
        answer: Answer
        if not question.needs_curves:
            return _exact.answer(process, question)
        if isinstance(question, Passage):
            answer = self._passage(chain, question, tolerance, effort)
        elif isinstance(question, Transient):
            answer = self._transient(chain, question, tolerance, effort)
        else:
            assert isinstance(question, Accumulation)
            answer = self._accumulation(chain, question, tolerance, effort)
        reason = effort.shortfall or "Rounding in double precision allows no less."
        return attrs.evolve(answer, remark=reason) if answer.error > tolerance else answer

    def _moments(self, chain: Chain, question: Passage) -> PassageAnswer:
        return _exact.passage(chain, question)

    def _passage(self, chain: Chain, question: Passage, tolerance: float, effort: Effort) -> PassageAnswer:
        exact, deadline, levels = self._moments(chain, question), question.deadline, question.quantiles
        chance = exact.probability
        times = np.append(question.times, [] if deadline is None else deadline)
        cdf, errors, found, lateness = np.zeros(len(times)), [0.0], np.full(len(levels), math.nan), 0.0
        if chance:
            readout = Readout(chain, [[Tap(chain.arrived)]], bound=chance, centre=exact.mean)
            # A quantile is of the law given arrival, and far out it needs the CDF to a share of the tail.
            fine = max(min(tolerance, 1e-4 * np.minimum(levels, 1 - levels).min(initial=1.0)), 1e-13) * chance
            curves = self.method(readout, min(fine, tolerance) if len(levels) else tolerance, effort)
            if len(times):
                with effort.part(0.7 if len(levels) or deadline is not None else 1.0):
                    (cdf,), error = curves.at(times, lambda *_: tolerance)
                order = np.argsort(times)
                cdf[order] = np.minimum(np.maximum.accumulate(cdf[order]), chance)
                errors.append(error.max())
            if len(levels):
                with effort.part(1.0 if deadline is None else 0.7):
                    found, error = _quantiles(curves, levels, exact, fine)
                errors.append(error.max())
            if deadline is not None:
                early, error = self.method(attrs.evolve(readout, kind="time"), tolerance, effort).at(
                    times[-1:]
                )
                lateness = max(chance * (exact.mean - deadline) + float(early[0, 0]), 0.0)
                errors.append(error.max())
        answer = attrs.evolve(
            exact, cdf=cdf[: len(question.times)], quantiles=found, error=float(max(errors))
        )
        return answer if deadline is None else attrs.evolve(answer, on_time=float(cdf[-1]), lateness=lateness)

    def _transient(
        self, chain: Chain, question: Transient, tolerance: float, effort: Effort
    ) -> TransientAnswer:
        rows, columns = state_rows(chain), np.arange(len(question.times))
        down = ~chain.process.available[list(rows)]
        # Availability has a row of its own, since the sum of many rows' errors would overstate its error.
        together = [[tap for row, is_down in zip(rows.values(), down, strict=True) if is_down for tap in row]]
        readout = Readout(chain, [*rows.values(), *(together if down.sum() > 1 else [])])
        found, errors = self.method(readout, tolerance, effort).at(question.times, lambda *_: tolerance / 2)
        values, own = np.minimum(found[: len(rows)], 1.0), errors[: len(rows)]
        # The likeliest state takes what the others leave: rows sum to 1, and it has their small errors.
        top = values.argmax(axis=0), columns
        before, own_before = values[top], own[top]
        values[top] = own[top] = 0.0
        values /= np.maximum(values.sum(axis=0), 1.0)
        values[top] = np.maximum(1 - values.sum(axis=0), 0.0)
        own[top] = np.minimum(own_before + np.abs(values[top] - before), own.sum(axis=0) + 2e-16)
        error = own.max()
        if down.sum() > 1:
            direct = errors[-1] + np.abs(values[down].sum(axis=0) - found[-1])
            error = max(error, np.minimum(direct, own[down].sum(axis=0)).max())
        probabilities = np.zeros((len(chain.process.states), len(columns)))
        probabilities[list(rows)] = values
        return TransientAnswer(probabilities=probabilities, error=min(float(error), 1.0))

    def _accumulation(self, chain: Chain, question: Accumulation, tolerance: float, effort: Effort) -> Answer:
        def solved(readout: Readout, places: Sequence[int], count: int) -> tuple[Floats, float]:
            result = np.zeros((count, len(question.times)))
            if not places:
                return result, 0.0
            result[places], errors = self.method(readout, tolerance, effort).at(question.times)
            return result, float(errors.max())

        states, transitions, process = state_rows(chain), transition_rows(chain), chain.process
        with effort.part(0.5):
            spent, first = solved(Readout(chain, [*states.values()], "time"), [*states], len(process.states))
        counts, second = solved(
            Readout(chain, [*transitions.values()], "count"), [*transitions], len(process.source)
        )
        return AccumulationAnswer(
            time_spent=np.minimum(spent, question.times), counts=counts, error=max(first, second)
        )


def _quantiles(
    curves: Curves, levels: Floats, exact: PassageAnswer, tolerance: float
) -> tuple[Floats, Floats]:
    def enough(finest: float, times: Floats, values: Floats) -> Floats:
        """Far from every level, only the side matters."""
        distance: Floats = np.abs(values[..., None] - levels * exact.probability).min(axis=-1)
        return np.maximum(distance / 3, finest)

    def given_arrival(times: Floats, *, highest: bool = False) -> Floats:
        # A curve meets a flat stretch tangentially, so the time needs more digits of it.
        (values,), (errors,) = curves.at(times, partial(enough, tolerance / 300 if highest else tolerance))
        if errors.max() >= exact.probability or time.monotonic() > curves.effort.deadline + GRACE:
            raise OutOfTimeError
        return np.asarray((values + highest * np.minimum(errors, tolerance)) / exact.probability)

    found = np.full(len(levels), math.nan)
    try:
        found = quantiles.search(given_arrival, levels, exact.mean, exact.sd)
        found = quantiles.off_flats(partial(given_arrival, highest=True), levels, found, exact.mean, exact.sd)
    except OutOfTimeError:
        curves.effort.ran_out()
    if not np.isfinite(found).all():
        return found, np.ones(1)
    return found, curves.at(found, lambda *_: tolerance)[1]

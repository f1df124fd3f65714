"""A passage of a Markov process: period by period, and by elimination from the start of the last."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np

from sojourn import _exact
from sojourn._numerics import quantiles
from sojourn._numerics.graphs import reached
from sojourn._questions import Passage, PassageAnswer
from sojourn._types import Floats
from sojourn_plugins.solvers.uniformization.flow import shifted
from sojourn_plugins.solvers.uniformization.timeline import Timeline


class _Arrivals(NamedTuple):
    """Those within one period: their chance, and given them, the moments since `start` (from order 0)."""

    chance: float
    start: float
    moments: Floats
    variance: float


def answer(timeline: Timeline, question: Passage) -> PassageAnswer:
    pieces, last = _arrivals(timeline, question, 0.0, timeline.entering(0))
    result = _combined(pieces, question.order) if timeline.process.periods else last
    assert result is not None
    if question.usage and timeline.process.periods:
        result = _with_usage(timeline, question, result, last)
    probability = result.probability

    def cdf(times: Floats) -> Floats:
        return np.asarray(np.minimum(timeline.at(times)[timeline.arrived], probability))

    curve, order = cdf(question.times), np.argsort(question.times)
    curve[order] = np.maximum.accumulate(curve[order])
    result = attrs.evolve(result, cdf=curve, quantiles=question.quantiles * np.nan)
    if question.deadline is not None:
        then = timeline.at(np.array([question.deadline]))[:, 0]
        late, _ = _arrivals(timeline, attrs.evolve(question, order=1, usage=False), question.deadline, then)
        lateness = math.fsum(piece.chance * (piece.start + piece.moments[1]) for piece in late)
        result = attrs.evolve(
            result, on_time=min(float(then[timeline.arrived]), probability), lateness=lateness
        )
    if probability and len(question.quantiles):
        found = quantiles.search(lambda t: cdf(t) / probability, question.quantiles, result.mean, result.sd)
        result = attrs.evolve(result, quantiles=found)
    only_curve = not (timeline.process.periods or len(question.quantiles))
    error = timeline.error(max(curve.max(initial=0.0), result.on_time or 0.0) if only_curve else probability)
    return attrs.evolve(result, error=error, remark=timeline.remark(error))


def _arrivals(
    timeline: Timeline, question: Passage, now: float, present: Floats
) -> tuple[list[_Arrivals], PassageAnswer | None]:
    """The arrivals after `now`, timed from it, and the answer for what is left in the last period."""
    pieces, since = [], now
    for period in range(timeline.period_of(np.array([now]))[0], len(timeline.starts) - 1):
        until = timeline.starts[period + 1]
        timeline.entering(period)
        found = timeline.advance(period, present, np.array([until - since]), max(question.order, 2) + 1, True)
        arriving = timeline.target == timeline.arrived
        sums = found.integrals[:, 0, timeline.source[arriving]] @ timeline.rates[period][arriving]
        if sums[0] > 0:
            moments = sums / sums[0]
            pieces.append(_Arrivals(sums[0], since - now, moments, max(moments[2] - moments[1] ** 2, 0.0)))
        present, since = found.at[0], until
    left = timeline.by_state(present)
    mass = left.sum()
    if not mass:
        return pieces, None
    rest = attrs.evolve(question, initial=left / mass, elapsed=0.0)
    # The last period's process has no periods of its own.
    last = _exact.answer(timeline.periods[-1], rest)
    assert isinstance(last, PassageAnswer)
    if last.probability * mass:
        pieces.append(_Arrivals(last.probability * mass, since - now, np.r_[1.0, last.moments], last.sd**2))
    if last.time_spent is not None and last.counts is not None:
        last = attrs.evolve(last, time_spent=last.time_spent * mass, counts=last.counts * mass)
    return pieces, attrs.evolve(last, probability=min(float(last.probability * mass), 1.0))


def _combined(pieces: list[_Arrivals], order: int) -> PassageAnswer:
    if not pieces:
        return PassageAnswer(probability=0.0, mean=math.nan, sd=math.nan, moments=np.full(order, math.nan))
    probability = math.fsum(piece.chance for piece in pieces)
    weights = np.array([piece.chance for piece in pieces]) / probability
    each = np.array([shifted(piece.moments[: order + 1], piece.start)[1:] for piece in pieces])
    moments = weights @ each
    variance = weights @ ([piece.variance for piece in pieces] + (each[:, 0] - moments[0]) ** 2)
    return PassageAnswer(
        probability=min(probability, 1.0), mean=float(moments[0]), sd=math.sqrt(variance), moments=moments
    )


def _with_usage(
    timeline: Timeline, question: Passage, result: PassageAnswer, last: PassageAnswer | None
) -> PassageAnswer:
    process = timeline.process
    ends = np.arange(timeline.size) >= timeline.arrived
    alive = timeline.by_state(reached(timeline.size, timeline.target, timeline.source, ends).astype(float))
    before = timeline.totals(timeline.starts[-1:])
    spent, counts = before.time_spent[:, 0] * alive, before.counts[:, 0] * alive[process.source]
    chances = _exact.passages(timeline.periods[-1], question.to, question.avoid, 1).probability
    worth, arriving = np.append(chances[timeline.states], [1.0, 0.0]), np.zeros(len(process.states))
    for period in reversed(range(len(timeline.starts) - 1)):
        span, start = timeline.starts[period + 1] - timeline.starts[period], timeline.entering(period)
        worth, within = timeline.flow(period, span, thorough=True).overlap(start, worth, span)
        arriving += timeline.by_state(within)
    if last and last.time_spent is not None and last.counts is not None:
        spent, counts = spent + last.time_spent, counts + last.counts
        if last.probability and last.arriving_time is not None:
            arriving += last.probability * last.arriving_time
    arriving = arriving / (result.probability or math.nan)
    return attrs.evolve(result, time_spent=spent, counts=counts, arriving_time=arriving)

"""Shipments that can share only an interpolant: whole passages, at as few elapsed times as will do."""

from __future__ import annotations

import time
import warnings
from functools import partial

import attrs
import numpy as np

from sojourn._errors import AccuracyWarning
from sojourn._live.query import CURVES, MEAN, ON_TIME, PROBABILITY, QUANTILES, SD, Query
from sojourn._live.sharing import FEWEST, Sample, shared
from sojourn._questions import Passage, PassageAnswer
from sojourn._rules import Departure
from sojourn._solving import Options, candidates, solve
from sojourn._types import Floats


def solved(query: Query, initial: Floats, elapsed: Floats, deadlines: Floats) -> Floats:
    process, question, record = query.process, query.passage(initial), query.record
    solver = next(candidates(process, question, query.options.get("solver")))
    tolerance = query.options.get("tolerance") or solver.default_tolerance
    record.tolerance = max(record.tolerance, tolerance)
    rule = process.rules[int(initial.argmax())]
    if isinstance(rule, Departure) and not process.periods:
        elapsed = _same_sailing(rule, elapsed)
    few = len(np.unique(elapsed)) <= FEWEST
    # Interpolating multiplies the errors at its nodes.
    options: Options = {
        **query.options,
        "tolerance": tolerance / (1 if few else 6 if solver.estimates else 30),
    }

    def evaluate(question: Passage, elapsed: Floats, deadlines: Floats) -> Sample:
        sample = np.zeros((3, QUANTILES + len(question.quantiles), len(elapsed)))
        for spent in np.unique(elapsed).tolist():
            rows = np.flatnonzero(elapsed == spent)
            due = rows[deadlines[rows] >= 0]
            answer = _answer(query, attrs.evolve(question, elapsed=spent, times=deadlines[due]), options)
            sample[..., rows] = _sample(answer, tolerance, solver.estimates)[..., None]
            sample[0, ON_TIME, due] = answer.cdf
        return Sample(*sample)

    def share(question: Passage, deadlines: Floats) -> Floats:
        until = record.effort.deadline
        return shared(partial(evaluate, question), elapsed, deadlines, np.empty(0), until, by_elapsed=True)

    limits = np.where(deadlines >= 0, deadlines, -1.0)
    if few or solver.estimates or not len(query.levels) or limits.max() < 0:
        found = share(question, limits)
    else:
        # Quantiles are costly, and need not be sought at the corners of the chance of being on time.
        on_time = share(attrs.evolve(question, quantiles=np.empty(0)), limits)[:, ON_TIME]
        found = share(question, np.full(len(limits), -1.0))
        found[:, ON_TIME] = on_time
    if time.monotonic() > record.effort.deadline:
        record.effort.ran_out()
    return found


def _answer(query: Query, question: Passage, options: Options) -> PassageAnswer:
    record = query.record
    record.effort.tell(f"solving for an elapsed time of {question.elapsed:g}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # The table warns once, when it is whole.
        found = solve(query.process, question, options)
    assert isinstance(found.answer, PassageAnswer)
    record.solvers[found.solver] = record.remarks[found.answer.remark] = None
    checks = [check for check in (record.verification, found.verification) if check]
    record.verification = max(checks, key=lambda check: (not check.agrees, check.difference), default=None)
    return found.answer


def _sample(answer: PassageAnswer, tolerance: float, estimated: bool) -> Floats:
    values = np.array([answer.probability, answer.mean, answer.sd, 0.0, 0.0, *answer.quantiles])
    errors, widths = np.zeros(len(values)), answer.half_widths
    errors[[MEAN, SD]] = widths.get("mean", 0.0), widths.get("sd", 0.0)
    errors[[ON_TIME, CURVES]], errors[QUANTILES:] = answer.error, widths.get("quantiles", 0.0)
    errors[PROBABILITY] = answer.error if estimated else 0.0
    sizes = np.nan_to_num(values, posinf=0.0)
    allowed = 3e-8 * (sizes + 1e-4 * sizes[MEAN])
    allowed[PROBABILITY] = min(3e-8 * answer.probability, tolerance / 2)
    allowed[[ON_TIME, CURVES]] = tolerance / 2
    allowed[QUANTILES:] = tolerance * np.fmin(sizes[QUANTILES:], answer.sd) + 1e-10 * sizes[QUANTILES:]
    return np.array([values, np.nan_to_num(errors), allowed])


def _same_sailing(rule: Departure, elapsed: Floats) -> Floats:
    """For each time waited, the least of those that are in time for the same sailing."""
    distinct, place = np.unique(elapsed, return_inverse=True)
    cycles, ready = np.divmod(np.maximum(rule.cutoff - distinct, 0.0) - 2e-13 * rule.cycle, rule.cycle)
    sailing = cycles * len(rule.times) + np.searchsorted(rule.times, ready) + 0.5 * (distinct == 0)
    _, first, group = np.unique(sailing, return_index=True, return_inverse=True)
    return np.asarray(distinct[first][group][place])

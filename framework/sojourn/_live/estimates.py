"""The figures of all shipments in one state, by the fastest way that is right for it."""

from __future__ import annotations

import time
import warnings
from functools import partial

import attrs
import numpy as np

from sojourn._curves.solver import Effort
from sojourn._errors import AccuracyWarning
from sojourn._kernels.chain import Chain
from sojourn._live.convolved import Convolved, Stay
from sojourn._live.onward import Onward
from sojourn._live.sharing import FEWEST, Sample, shared
from sojourn._process import Process
from sojourn._questions import DEFAULT_TOLERANCE, Passage, PassageAnswer
from sojourn._results import Verification
from sojourn._rules import Departure, Resumable
from sojourn._solving import Options, Solved, candidates, settings_from, solve
from sojourn._types import Bools, Floats

PROBABILITY, MEAN, SD, ON_TIME, CURVES, QUANTILES = range(6)
"""The rows of the figures. CURVES has only an error, and each further level has a row after QUANTILES."""


class Estimator:
    def __init__(self, process: Process, to: Bools, avoid: Bools, levels: Floats, options: Options) -> None:
        self._process, self._to, self._avoid, self._levels, self._options = (
            process,
            to,
            avoid,
            levels,
            options,
        )
        self._settings = settings_from(options)
        self._onward: dict[object, Onward] = {}
        self._effort = Effort(self._settings, np.inf)
        self.tolerance = self._settings.tolerance or DEFAULT_TOLERANCE
        self.solvers: dict[str, None] = {}
        self.remarks: dict[str, None] = {}
        self.verification: Verification | None = None

    def figures(self, initial: Floats, elapsed: Floats, deadlines: Floats) -> tuple[Floats, Floats]:
        """Values and errors, figures by shipments. A deadline is NaN where there is none."""
        process, state = self._process, int(initial.argmax())
        rule, single = process.rules[state], initial[state] == 1
        self._effort.deadline = time.monotonic() + self._settings.budget
        if single and rule is None:
            values = np.zeros((QUANTILES + len(self._levels), len(elapsed)))
            if self._to[process.target == state].any():
                values[[PROBABILITY, ON_TIME]] = 1.0
            else:
                values[[MEAN, SD]] = values[QUANTILES:] = np.nan
            return values, np.zeros(values.shape)
        if not (process.periods or np.isnan(process.rates[process.source == state]).any()):
            elapsed = np.zeros(len(elapsed))  # Exponential clocks have no memory.
        question = Passage(initial=initial, to=self._to, avoid=self._avoid, quantiles=self._levels)
        chain = Chain.of(process, question)
        chosen = self._options.get("solver") not in (None, "auto") or self._options.get("verify")
        alone = elapsed.min() == elapsed.max()
        if chosen or alone or chain.refusal or isinstance(rule, Resumable):
            return self._solved(question, elapsed, deadlines)
        return self._convolved(chain, state, elapsed, deadlines)

    def _convolved(
        self, chain: Chain, state: int, elapsed: Floats, deadlines: Floats
    ) -> tuple[Floats, Floats]:
        levels, rule = self._levels, self._process.rules[state]
        assert rule is not None
        tolerance = max(min(self.tolerance, 1e-4 * np.minimum(levels, 1 - levels).min(initial=1.0)), 1e-13)
        ways = []
        for move in np.flatnonzero((chain.source == state) & chain.routes):
            node = int(chain.target[move])
            key = node if node < len(self._process.states) else (state, node)
            if key not in self._onward:
                self._onward[key] = Onward(chain, node, tolerance / 4, self._effort)
            if self._onward[key].exact.probability:
                ways.append((int(chain.outcome[move]), float(chain.share[move]), self._onward[key]))
        stays, none = Convolved(rule, chain.kernel(state), ways, tolerance), np.zeros(len(elapsed))
        share = partial(shared, breaks=stays.breaks, until=np.inf, by_elapsed=False)
        found = np.zeros((2, QUANTILES + len(levels), len(elapsed)))
        found[:, :ON_TIME] = share(partial(stays.evaluate, Stay.moments), elapsed, none)
        if len(levels):
            quantiles = partial(stays.evaluate, lambda stay, *rows: stay.quantiles(levels, *rows))
            found[:, CURVES:] = np.roll(share(quantiles, elapsed, none), 1, axis=1)
            found[1, QUANTILES:] = 0.0  # Their misfit is within what the tolerance moves them by.
        if (due := deadlines >= 0).any():
            on_time = share(partial(stays.evaluate, Stay.on_time), elapsed[due], deadlines[due])
            found[:, ON_TIME, due] = np.array(on_time)[:, 0]
        self.solvers["convolution"] = None
        if self._effort.shortfall:
            self.remarks[self._effort.shortfall] = None
        return found[0], found[1]

    def _solved(self, question: Passage, elapsed: Floats, deadlines: Floats) -> tuple[Floats, Floats]:
        """Whole passages, at as few elapsed times as will do."""
        solver = candidates(self._process, question, self._options.get("solver"))[0]
        tolerance = self._settings.tolerance or solver.default_tolerance
        self.tolerance = max(self.tolerance, tolerance)
        rule = self._process.rules[int(question.initial.argmax())]
        if isinstance(rule, Departure) and not self._process.periods:
            elapsed = _same_sailing(rule, elapsed)
        # Interpolating multiplies the errors at its nodes.
        finer = 1 if len(np.unique(elapsed)) <= FEWEST else 6 if solver.estimates else 30
        options: Options = {**self._options, "tolerance": tolerance / finer}

        def evaluate(elapsed: Floats, deadlines: Floats) -> Sample:
            sample = np.zeros((3, QUANTILES + len(self._levels), len(elapsed)))
            for spent in np.unique(elapsed).tolist():
                rows = np.flatnonzero(elapsed == spent)
                due = rows[deadlines[rows] >= 0]
                answer = self._answer(attrs.evolve(question, elapsed=spent, times=deadlines[due]), options)
                sample[..., rows] = _sample(answer, tolerance, solver.estimates)[..., None]
                sample[0, ON_TIME, due] = answer.cdf
            return Sample(*sample)

        until = self._effort.deadline
        found = shared(
            evaluate, elapsed, np.nan_to_num(deadlines, nan=-1.0), np.empty(0), until, by_elapsed=True
        )
        if time.monotonic() > until:
            self._effort.ran_out()
            self.remarks[self._effort.shortfall] = None
        return found

    def _answer(self, question: Passage, options: Options) -> PassageAnswer:
        self._effort.tell(f"solving for an elapsed time of {question.elapsed:g}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # The table warns once, when it is whole.
            solved: Solved = solve(self._process, question, options)
        assert isinstance(solved.answer, PassageAnswer)
        self.solvers[solved.solver] = self.remarks[solved.answer.remark] = None
        checks = [check for check in (self.verification, solved.verification) if check]
        self.verification = max(checks, key=lambda check: (not check.agrees, check.difference), default=None)
        return solved.answer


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

"""The figures of all shipments in one state, by the fastest way that is right for it."""

from __future__ import annotations

from functools import partial

import numpy as np

from sojourn._asking.naming import FIRST_DISRUPTION
from sojourn._curves.methods import started
from sojourn._kernels.chain import Chain
from sojourn._kernels.resumed import Resumption
from sojourn._live.convolved import Convolved, Stay, Ways
from sojourn._live.onward import Onward
from sojourn._live.paused import Progress
from sojourn._live.query import CURVES, MEAN, ON_TIME, PROBABILITY, QUANTILES, SD, Query
from sojourn._live.sharing import shared
from sojourn._live.solved import solved
from sojourn._rules import Resumable
from sojourn._types import Floats

_FEWEST_BEFORE_TIMETABLES = 4


class Estimator:
    def __init__(self, query: Query) -> None:
        self.query = query
        self._onward: dict[object, Onward] = {}

    def figures(self, initial: Floats, elapsed: Floats, deadlines: Floats) -> Floats:
        """A deadline is NaN where there is none."""
        query, process, state = self.query, self.query.process, int(initial.argmax())
        rule = process.rules[state]
        if initial[process._resumed_pauses].any():
            query.record.remarks[FIRST_DISRUPTION] = None
        if initial[state] == 1 and rule is None:
            return self._ended(state, len(elapsed))
        if not (process.periods or np.isnan(process.rates[process.source == state]).any()):
            elapsed = np.zeros(len(elapsed))  # Exponential clocks have no memory.
        chosen = query.options.get("solver") not in (None, "auto") or query.options.get("verify")
        count, chain = len(np.unique(elapsed)), Chain.of(process, query.passage(initial))
        if not (chosen or count == 1 or chain.refusal):
            if not isinstance(rule, Resumable):
                return self._convolved(chain, state, None, elapsed, deadlines)
            if isinstance(chain.rules[state], Resumption) and (leg := Progress(chain, state)).has_few_pauses:
                return self._convolved(chain, state, leg, elapsed, deadlines)
        if not chosen and count >= _FEWEST_BEFORE_TIMETABLES and process.has_timetable and chain.refusal:
            from sojourn._live.sailings import by_sailing

            found = by_sailing(query, initial, elapsed, deadlines, lambda part: Estimator(part).figures)
            if found is not None:
                return found
        return solved(query, initial, elapsed, deadlines)

    def _ended(self, state: int, count: int) -> Floats:
        found = self.query.blank(count)
        if self.query.to[self.query.process.target == state].any():
            found[0, [PROBABILITY, ON_TIME]] = 1.0
        else:
            found[0, [MEAN, SD]] = found[0, QUANTILES:] = np.nan
        return found

    def _ways(self, chain: Chain, state: int, leg: Progress | None) -> Ways:
        ways, terms = [], (self.query.tolerance / 4, self.query.record.effort)
        for move in np.flatnonzero((chain.source == state) & chain.routes):
            node, outcome = int(chain.target[move]), int(chain.outcome[move])
            rest = started(chain, np.eye(1, chain.size, node)[0])
            if leg:
                outcome, onward = leg.way(outcome, rest, *terms)
            else:
                # Nodes past the states are this start's own.
                key = node if node < len(chain.process.states) else (state, node)
                onward = self._onward.get(key) or self._onward.setdefault(key, Onward(rest, *terms))
            if onward.exact.probability:
                ways.append((outcome, float(chain.share[move]), onward))
        return ways

    def _convolved(
        self, chain: Chain, state: int, leg: Progress | None, elapsed: Floats, deadlines: Floats
    ) -> Floats:
        query, none = self.query, np.zeros(len(elapsed))
        rule, kernel = (leg.rule, leg.kernel) if leg else (query.process.rules[state], chain.kernel(state))
        assert rule is not None
        stays = Convolved(rule, kernel, self._ways(chain, state, leg), query.tolerance)
        share = partial(shared, breaks=stays.breaks, until=np.inf, by_elapsed=False)
        found = query.blank(len(elapsed))
        found[:, :ON_TIME] = share(partial(stays.evaluate, Stay.moments), elapsed, none)
        if len(query.levels):
            quantiles = partial(stays.evaluate, lambda stay, *rows: stay.quantiles(query.levels, *rows))
            found[:, CURVES:] = np.roll(share(quantiles, elapsed, none), 1, axis=1)
            found[1, QUANTILES:] = 0.0  # Their misfit is within what the tolerance moves them by.
        if (due := deadlines >= 0).any():
            on_time = share(partial(stays.evaluate, Stay.on_time), elapsed[due], deadlines[due])
            found[:, ON_TIME, due] = on_time[:, 0]
        query.record.solvers["convolution"] = None
        return found

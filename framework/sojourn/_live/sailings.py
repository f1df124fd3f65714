"""Shipments on their way to a timetable. The elapsed time only decides which sailing each of them catches.

P(arrives within t | elapsed e) = Σₘ P(catches sailing m | e) · P(arrives by t | m)
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from sojourn._laws.atoms import SAME_TIME
from sojourn._live.onward import Onward
from sojourn._live.query import CURVES, MEAN, ON_TIME, PROBABILITY, QUANTILES, SD, Query
from sojourn._live.roots import horizon_for, least_times
from sojourn._live.solved import solved
from sojourn._questions import Passage, PassageAnswer
from sojourn._timetables import moments
from sojourn._timetables.clock import between
from sojourn._timetables.network import Gate, Network, Stage
from sojourn._timetables.schedule import Schedule
from sojourn._types import Floats, Ints

Figures = Callable[[Floats, Floats, Floats], Floats]

_MOST_SAILINGS, _MOST_CHANCES = 200, 1_000_000
_FOR_MOMENTS = 3e-8
"""The error allowed in the chance of a sailing."""


class _Sailing(NamedTuple):
    closes: float
    delay: float
    """How much later it is than the sailing in the first cycle from which `schedule` starts."""
    schedule: Schedule
    onward: PassageAnswer


def by_sailing(
    query: Query, initial: Floats, elapsed: Floats, deadlines: Floats, estimator: Callable[[Query], Figures]
) -> Floats | None:
    """None if a shipment can pass every timetable by, or can be so late that its sailings are too many."""
    network = Network.of(query.process, query.passage(initial))
    if network.obstacle or len(network.starts) > 1:
        return None
    first = network.starts[0][0]
    gates = [network.gates[end] for end in first.ends if end in network.gates]
    if not first.chain.active or network.chain.arrived in first.ends or any(gate.missed for gate in gates):
        return None
    sailings, chances, errors = [], [], []
    for gate in gates:
        way = estimator(_to_gate(query, gate, gates))
        caught = _catching(query, network, first, gate, lambda *rows: way(initial, *rows), elapsed)  # noqa: B023
        if caught is None:
            return None
        query.record.renew_budget()
        sailings += _onward(query, gate, caught[0])
        chances.append(caught[1])
        errors.append(caught[2])
    query.record.renew_budget()
    found = query.blank(len(elapsed))
    _add_moments(found, sailings, np.hstack(chances), np.hstack(errors))
    # The sailings that were left out are rare, but in a heavy tail they may still carry the moments.
    ends = [elapsed.argmax()]
    whole = solved(attrs.evolve(query, levels=np.empty(0)), initial, elapsed[ends], np.full(1, np.nan))
    gap = np.abs(whole[0, :ON_TIME] - found[0][:ON_TIME, ends])
    if not (gap <= 2e-8 * (whole[0, :ON_TIME] + [[0], [0], [1e-2]] * whole[0, MEAN])).all():
        return None
    _Arrivals(query, sailings, np.hstack(chances), np.hstack(errors)).add_to(found, deadlines)
    return found


def _to_gate(query: Query, gate: Gate, gates: list[Gate]) -> Query:
    process, ends = query.process, query.to | query.avoid
    return attrs.evolve(
        query,
        to=(process.target == gate.node) & ~ends,
        avoid=ends | np.isin(process.target, [other.node for other in gates if other != gate]),
        levels=np.empty(0),
        options={**query.options, "tolerance": min(query.tolerance / 8, _FOR_MOMENTS)},
    )


def _catching(
    query: Query,
    network: Network,
    first: Stage,
    gate: Gate,
    figures: Callable[[Floats, Floats], Floats],
    elapsed: Floats,
) -> tuple[Floats, Floats, Floats] | None:
    """When each check-in closes; by shipment, each sailing's chance and the error of their running sum."""
    link = Schedule(network, query.tolerance, query.record.effort).links[first, gate]
    link.cover(_MOST_SAILINGS)
    usual = int((link.mass - np.cumsum(link.chances) > 1e-10 * link.mass).sum()) + 1
    for count in (usual, 2 * usual + 2):
        closes = between(
            network.cycle, link.sailings(count).ravel() + network.cycle - gate.cutoff, network.unit
        )
        closes = closes[:count][closes[:count] >= 0]
        if not 0 < len(closes) <= min(_MOST_SAILINGS, max(_MOST_CHANCES // len(elapsed), 20)):
            return None
        found = figures(np.repeat(elapsed, len(closes)), np.tile(closes, len(elapsed)))
        (reached, by), (_, errors) = found[:, [PROBABILITY, ON_TIME]].reshape(2, 2, len(elapsed), -1)
        by, left = np.minimum(np.maximum.accumulate(by, axis=1), reached), np.abs(reached[:, 0] - by[:, -1])
        if (left <= 3e-9 * reached[:, 0]).all():
            by[:, -1], errors[:, -1] = reached[:, 0], left
            return closes, np.diff(by, axis=1, prepend=0.0), errors
    return None


def _onward(query: Query, gate: Gate, closes: Floats) -> list[_Sailing]:
    """The rest of the trip from each sailing. Those at the same place in the cycle share it."""
    question = Passage(
        initial=np.eye(1, len(query.process.states), gate.node)[0], to=query.to, avoid=query.avoid
    )
    network = Network.of(query.process, question)
    (at_gate, _), *_ = network.starts
    places = closes[: len(network.gates[gate.node].times)]
    cycles = np.floor(places / network.cycle)
    stages = [attrs.evolve(at_gate, times=(place,)) for place in (places - cycles * network.cycle).tolist()]
    network.starts = [(stage, 0.0) for stage in stages]
    schedule = Schedule(network, query.tolerance / 2, query.record.effort)
    firsts = [(each := schedule.only_from(stage), moments.passage(each, question)) for stage in stages]
    return [
        _Sailing(at, (cycles[m % len(places)] + m // len(places)) * network.cycle, *firsts[m % len(places)])
        for m, at in enumerate(closes.tolist())
    ]


@np.errstate(invalid="ignore", divide="ignore")
def _add_moments(found: Floats, sailings: list[_Sailing], chances: Floats, errors: Floats) -> None:
    arrives, means, sds, mean_widths, sd_widths = np.nan_to_num(
        [
            (
                each.probability,
                closes + each.mean,
                each.sd,
                *(each.half_widths.get(k, 0.0) for k in ("mean", "sd")),
            )
            for closes, _, _, each in sailings
        ],
        posinf=np.inf,
    ).T
    total = chances @ arrives
    weights = chances * arrives / total[:, None]
    mean = weights @ means
    squares = (
        sds**2 + np.where(np.abs(means - mean[:, None]) > 4e-15 * means, means - mean[:, None], 0.0) ** 2
    )
    sd = np.sqrt((weights * squares).sum(axis=1))
    # An error moves probability from one sailing to the next.
    moved = (errors * arrives / total[:, None])[:, :-1]
    doubt = (moved * np.abs(np.diff(squares, axis=1))).sum(axis=1)
    found[0, :ON_TIME] = total, mean, sd
    found[1, MEAN] = moved @ np.abs(np.diff(means)) + mean_widths.max()
    found[1, SD] = np.sqrt(sd**2 + doubt) - sd + sd_widths.max()


class _Arrivals:
    """Each shipment's CDF, as the CDFs of the last stages delayed by each of their starts."""

    def __init__(self, query: Query, sailings: list[_Sailing], chances: Floats, errors: Floats) -> None:
        self._query, self._sailings, self._chances = query, sailings, chances
        self._error = 2 * errors.max(axis=1)
        self._onward: dict[Stage, Onward] = {}
        self._horizon, self._own_error = 0.0, 0.0
        self._terms: list[tuple[Onward, float, Floats]] = []

    def _reach(self, horizon: float) -> None:
        if horizon <= self._horizon:
            return
        query, self._horizon, self._terms = self._query, horizon, []
        starts: dict[tuple[Stage, float], Floats] = {}
        for number, (_, delay, schedule, _) in enumerate(self._sailings):
            flows, network = schedule.until(horizon), schedule.network
            self._own_error = max(self._own_error, flows.error)
            for stage, flow in flows.chances.items():
                if isinstance(stage, Stage) and network.chain.arrived in stage.ends:
                    times = between(0.0, network.times(stage, len(flow)) + delay, network.unit)
                    for at, chance in zip(times[flow > 0].tolist(), flow[flow > 0].tolist(), strict=True):
                        starts.setdefault((stage, at), np.zeros(len(self._sailings)))[number] += chance
        for (stage, at), given in starts.items():
            weights = self._chances @ given
            if at <= horizon * (1 + SAME_TIME) and weights.any():
                if stage not in self._onward:
                    self._onward[stage] = Onward(stage.chain, query.tolerance / 6, query.record.effort)
                self._terms.append((self._onward[stage], at, weights))
        self._terms.sort(key=lambda term: term[1])

    def _cdf(self, rows: Ints, times: Floats) -> Floats:
        self._reach(float(times.max()) or 1.0)
        result = np.zeros(len(rows))
        for onward, at, weights in self._terms:
            if (begun := np.flatnonzero(times * (1 + SAME_TIME) >= at)).size:
                table, now = onward.table(max(self._horizon - at, 1e-3 * self._horizon)), times[begun]
                arrived = table.atoms.up_to(now - at + SAME_TIME * now) + table.continuous(now - at)
                result[begun] += weights[rows[begun]] * arrived
        return result

    def add_to(self, found: Floats, deadlines: Floats) -> None:
        levels, (total, mean, sd) = self._query.levels, found[0, :ON_TIME]
        if len(levels):
            found[0, QUANTILES:] = self._quantiles(levels, total, mean, sd)
        if (due := np.flatnonzero(deadlines >= 0)).size:
            found[0, ON_TIME, due] = self._cdf(due, deadlines[due])
        found[1, [ON_TIME, CURVES]] = self._error + self._own_error + self._tables_error

    @property
    def _tables_error(self) -> float:
        return max((onward.error for onward in self._onward.values()), default=0.0)

    def _quantiles(self, levels: Floats, total: Floats, mean: Floats, sd: Floats) -> Floats:
        rows, wanted = np.tile(np.arange(len(total)), len(levels)), np.repeat(levels, len(total))

        def cdf(which: Ints, times: Floats) -> Floats:
            return self._cdf(rows[which], times) / total[rows[which]]

        horizon = horizon_for(cdf, wanted, mean, sd)
        jumps = [at + onward.jumps for onward, at, _ in self._terms]
        marks = np.concatenate([np.linspace(0.0, horizon, 64), *jumps])
        close, error = self._query.tolerance / 30, self._tables_error / total[rows]
        found = least_times(
            cdf, wanted, marks, horizon, np.zeros(len(rows)), close, sds=sd[rows], error=error
        )
        return found.reshape(len(levels), -1)

"""What adds up: time, visits, failures and costs, until a passage ends or up to a time.

These are sums of the time by state and the counts by transition, so the same sums of half-widths bound
their errors.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from sojourn import _penalty, _rewards
from sojourn._asking.naming import ask, by_state, numbers_of
from sojourn._asking.words import charged_start, goal, origin, read_time, some_times
from sojourn._process import Process
from sojourn._questions import (
    Accumulation,
    AccumulationAnswer,
    Passage,
    PassageAnswer,
)
from sojourn._results import (
    TotalsResult,
    VisitsResult,
)
from sojourn._solving import Options
from sojourn._types import Floats


def visits(
    process: Process, to: Any, avoid: Any, start: str | None, elapsed: Any, deadline: Any, options: Options
) -> VisitsResult:
    ends, names = goal(process, to, avoid)
    due = _penalty.deadline(process, ends["to"], read_time(process, deadline, "deadline"))
    question = Passage(**origin(process, start, elapsed), **ends, usage=True, deadline=due)
    answer, common = ask(process, question, options, PassageAnswer)
    # The move that ends the passage opens the next trip, or the repair, and is theirs.
    # An absorbing end has no afterwards, so entering it belongs here.
    absorbing = np.array([rule is None for rule in process.rules])[process.target]
    theirs = (question.to | question.avoid) & ~absorbing
    unpriced = _prices_change(process)
    if unpriced:
        common["remark"] = (
            f"{answer.remark} Prices change with the period, so only `totals` gives costs.".strip()
        )

    def figures(found: Mapping[str, Any], *, errors: bool = False) -> dict[str, Any]:
        time, arriving = (
            found.get(key, np.zeros(len(process.states))) for key in ("time_spent", "arriving_time")
        )
        counts = found.get("counts", np.zeros(len(theirs)))
        own, first = np.where(theirs, 0.0, counts), () if errors else process.entries(start)
        total, by_phase = _rewards.costs(
            process, time, own, charged_start(process, start, question), errors=errors
        )
        if unpriced:
            total, by_phase = dict.fromkeys(total, np.nan), {}
        penalty = _penalty.amounts(process, None if due is None else found.get("lateness", 0.0))
        penalty = {name: abs(amount) if errors else amount for name, amount in penalty.items()}
        return {
            "visits": by_state(process, _rewards.state_entries(process, own, first)),
            "time_spent": by_state(process, time),
            "time_arriving": by_state(process, arriving),
            "phase_visits": numbers_of(_rewards.phase_entries(process, own, first)),
            "phase_time": numbers_of(process.by_phase(time)),
            "phase_time_arriving": numbers_of(process.by_phase(arriving)),
            "phase_failures": numbers_of(process.by_phase(_rewards.failures(process, counts))),
            "costs": numbers_of(
                total | {name: total.get(name, 0.0) + late for name, late in penalty.items()}
            ),
            "phase_costs": {name: numbers_of(amounts) for name, amounts in by_phase.items()},
            "penalty": penalty,
        }

    common["half_widths"] = figures(answer.half_widths, errors=True) if answer.half_widths else {}
    return VisitsResult(**common, **names, **figures(attrs.asdict(answer, recurse=False)), deadline=due)


def totals(process: Process, times: Any, start: str | None, elapsed: Any, options: Options) -> TotalsResult:
    asked = some_times(process, times)
    changes = process.periods if _prices_change(process) else ()
    # Where prices change, each period's share is the difference of the totals at its ends.
    # A move exactly at a change pays the new price, so the earlier period ends just before.
    ends = [np.minimum(asked, begins * (1 - 1e-12)) for begins, _ in changes]
    question = Accumulation(**origin(process, start, elapsed), times=np.concatenate([*ends, asked]))
    answer, common = ask(process, question, options, AccumulationAnswer)
    versions, names = [process, *(later for _, later in changes)], _rewards.measures(process)

    def figures(time: Floats, counts: Floats, *, errors: bool = False) -> dict[str, Any]:
        times, numbers = (np.split(part, len(versions), axis=1) for part in (time, counts))
        costs = {name: np.zeros(len(asked)) for name in names}
        phase_costs = {name: {path: np.zeros(len(asked)) for path in process.phases} for name in names}
        sign, first = 1 if errors else -1, charged_start(process, start, question)
        for k, version in enumerate(versions):
            within = [parts[k] + sign * parts[k - 1] if k else parts[0] for parts in (times, numbers)]
            total, by_phase = _rewards.costs(version, within[0], within[1], () if k else first, errors=errors)
            for name, amount in total.items():
                costs[name] += amount
                for path, share in by_phase[name].items():
                    phase_costs[name][path] += share
        uptime, failures = times[-1] * process.available[:, None], _rewards.failures(process, numbers[-1])
        return {
            "uptime": uptime.sum(axis=0),
            "failures": failures.sum(axis=0),
            "time_spent": by_state(process, times[-1]),
            "costs": costs,
            "phase_time": process.by_phase(times[-1]),
            "phase_uptime": process.by_phase(uptime),
            "phase_failures": process.by_phase(failures),
            "phase_costs": phase_costs,
        }

    if widths := common["half_widths"]:
        common["half_widths"] = figures(widths["time_spent"], widths["counts"], errors=True)
    return TotalsResult(**common, times=asked, **figures(answer.time_spent, answer.counts))


def _prices_change(process: Process) -> bool:
    def prices(version: Process) -> list[Any]:
        states = [(state["cost_rate"], state["entry_cost"]) for _, state in version.graph.nodes(data=True)]
        return [*states, *((phase.cost_rate, phase.entry_cost) for phase in version.phases.values())]

    return any(prices(later) != prices(process) for _, later in process.periods)

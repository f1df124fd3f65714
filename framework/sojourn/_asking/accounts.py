"""What adds up: time, visits, failures and costs, until a passage ends or up to a time.

These are sums of the time by state and the counts by transition, so the same sums of half-widths bound
their errors.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from sojourn import _penalty, _rewards
from sojourn._asking.naming import ask, by_state, numbers_of
from sojourn._asking.words import charged_start, goal, origin, read_time, some_times
from sojourn._process import Entry, Process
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
from sojourn._types import Bools, Floats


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
    changes = process.periods if _prices_change(process) else ()
    versions, early = [process, *(later for _, later in changes)], None
    unpriced = changes and (_pauses_and_recoveries(process) & (question.to | question.avoid)).any()
    if unpriced:
        versions = [process]
        reason = (
            "Prices change with the period and the passage ends inside a resumed leg, so it has no costs."
        )
        common["remark"] = f"{answer.remark} {reason}".strip()
    elif changes:
        initial = np.append(question.initial, 0.0)
        until = Accumulation(initial=initial, elapsed=question.elapsed, times=_just_before(changes))
        early, extra = ask(
            _stopped(process, question.to | question.avoid), until, options, AccumulationAnswer
        )
        common |= extra if extra["error"] > common["error"] else {}

    def by_period(whole: Floats, key: str, *, errors: bool) -> Floats:
        """What has come by the end of each period, in columns."""
        if early is None:
            return whole[:, None]
        values = getattr(early, key)
        values = early.half_widths.get(key, 0 * values) if errors else values
        return np.column_stack(
            [np.asarray(values)[: len(whole)] * (getattr(answer, key) > 0)[:, None], whole]
        )

    def figures(found: Mapping[str, Any], *, errors: bool = False) -> dict[str, Any]:
        time, arriving = (
            found.get(key, np.zeros(len(process.states))) for key in ("time_spent", "arriving_time")
        )
        counts = found.get("counts", np.zeros(len(theirs)))
        own, first = np.where(theirs, 0.0, counts), () if errors else process.entries(start)
        total, by_phase = _priced(
            versions,
            by_period(time, "time_spent", errors=errors).T,
            np.where(theirs, 0.0, by_period(counts, "counts", errors=errors).T),
            charged_start(process, start, question),
            errors=errors,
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
    ends = [np.minimum(asked, end) for end in _just_before(changes)]
    question = Accumulation(**origin(process, start, elapsed), times=np.concatenate([*ends, asked]))
    answer, common = ask(process, question, options, AccumulationAnswer)
    versions = [process, *(later for _, later in changes)]

    def figures(time: Floats, counts: Floats, *, errors: bool = False) -> dict[str, Any]:
        times, numbers = (np.split(part, len(versions), axis=1) for part in (time, counts))
        first = charged_start(process, start, question)
        costs, phase_costs = _priced(versions, times, numbers, first, errors=errors)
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


def _just_before(changes: Sequence[tuple[float, Process]]) -> Floats:
    """A move exactly at a change pays the new price, so the earlier period ends just before."""
    return np.array([begins * (1 - 1e-12) for begins, _ in changes])


def _priced(
    versions: Sequence[Process],
    times: Floats | Sequence[Floats],
    counts: Floats | Sequence[Floats],
    first: Sequence[Entry],
    *,
    errors: bool,
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """As `_rewards.costs`, from the totals at each period's end: its share is their difference."""
    names, nothing = _rewards.measures(versions[0]), np.zeros(times[0].shape[1:])
    costs = dict.fromkeys(names, nothing)
    phase_costs = {name: dict.fromkeys(versions[0].phases, nothing) for name in names}
    for k, version in enumerate(versions):
        time, count = (
            parts[k] + (1 if errors else -1) * parts[k - 1] if k else parts[0] for parts in (times, counts)
        )
        total, by_phase = _rewards.costs(version, time, count, () if k else first, errors=errors)
        for name, amount in total.items():
            costs[name] = costs[name] + amount
            for path, share in by_phase[name].items():
                phase_costs[name][path] = phase_costs[name][path] + share
    return costs, phase_costs


def _pauses_and_recoveries(process: Process) -> Bools:
    """The transitions between the two states of a resumed leg."""
    paused = process._resumed_pauses
    recovers = np.isin(process.source, paused) & (process.outcome == 0)
    return np.asarray(np.isin(process.target, paused) | recovers)


def _stopped(process: Process, ends: Bools) -> Process:
    """The process with one more state, which absorbs, and to which the transitions `ends` lead."""
    graph, name = process.graph.copy(), "/"
    graph.add_node(name, rule=None, status="up", phase="", cost_rate={}, entry_cost={})
    return attrs.evolve(
        process,
        graph=graph,
        states=(*process.states, name),
        status=(*process.status, "up"),
        rules=(*process.rules, None),
        target=np.where(ends, len(process.states), process.target),
        periods=tuple((begins, _stopped(later, ends)) for begins, later in process.periods),
    )

"""Turns a user's words into a question, and the solver's answer into a result."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from sojourn import _exact, _penalty, _rewards
from sojourn._errors import InputError, located
from sojourn._fields import PROBABILITY, TIME
from sojourn._kernels.chain import Chain
from sojourn._kernels.rules import check_elapsed
from sojourn._process import Entry, Process
from sojourn._questions import (
    DEFAULT_TOLERANCE,
    Accumulation,
    AccumulationAnswer,
    Answer,
    Passage,
    PassageAnswer,
    Question,
    Steady,
    SteadyAnswer,
    Transient,
    TransientAnswer,
)
from sojourn._results import (
    PassageResult,
    PassagesResult,
    SteadyResult,
    TotalsResult,
    TransientResult,
    VisitsResult,
)
from sojourn._solving import Options as Options
from sojourn._solving import solve
from sojourn._types import Floats

HIGHEST_MOMENT = 12
A = TypeVar("A", bound=Answer)


def _listed(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        return list(values.ravel().tolist())
    return (
        []
        if values is None
        else [values]
        if isinstance(values, str) or not isinstance(values, Iterable)
        else [*values]
    )


def read_times(process: Process, times: Any, key: str = "times") -> Floats:
    with located(key):
        return np.array([TIME.read(time, process.time_unit) for time in _listed(times)], dtype=float)


def _origin(process: Process, start: str | None, elapsed: Any) -> dict[str, Any]:
    with located("from"):
        initial = process.initial(start)
    spent = float(read_times(process, elapsed or 0.0, "elapsed")[0])
    if spent:
        states = np.flatnonzero(initial)
        with located("elapsed"):
            if len(states) > 1:
                raise InputError(
                    "the start is one of several states", fix="Name the state in which it was spent."
                )
            with located(process.states[states[0]]):
                check_elapsed(process.rules[states[0]], spent)
    return {"initial": initial, "elapsed": spent}


def _charged_start(process: Process, start: str | None, question: Question) -> tuple[Entry, ...]:
    """The entries made at time 0. A stay that is under way was entered, and paid for, before."""
    return () if question.elapsed else process.entries(start)


def _goal(process: Process, to: Any, avoid: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The ends of a passage as transitions, and by name."""
    names = {"to": tuple(map(str, _listed(to))), "avoid": tuple(map(str, _listed(avoid)))}
    if not names["to"]:
        raise InputError("no destination is given", key="to", fix="Name a state, a phase, done or failed.")
    if both := set(names["to"]) & set(names["avoid"]):
        raise InputError(
            f"'{min(both)}' is also the destination", key="avoid", fix="Leave it out of one of them."
        )
    with located("to"):
        arriving = process.entering(names["to"])
    with located("avoid"):
        return {"to": arriving, "avoid": process.entering(names["avoid"]) & ~arriving}, names


def _order(moments: int) -> int:
    if not isinstance(moments, int | np.integer) or not 1 <= moments <= HIGHEST_MOMENT:
        raise InputError(f"{moments!r} is not a whole number from 1 to {HIGHEST_MOMENT}", key="moments")
    return int(moments)


def _ask(process: Process, question: Question, options: Options, kind: type[A]) -> tuple[A, dict[str, Any]]:
    """The answer, and the fields that every result has."""
    solved = solve(process, question, options)
    assert isinstance(solved.answer, kind)
    return solved.answer, {
        "model": process.graph.graph["name"] or "",
        "time_unit": process.time_unit,
        "solver": solved.solver,
        "error": float(solved.answer.error),
        "tolerance": solved.tolerance,
        "remark": solved.answer.remark,
        "half_widths": dict(solved.answer.half_widths),
        "verification": solved.verification,
    }


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items()}


def _by_state(process: Process, values: Floats) -> dict[str, Any]:
    return dict(zip(process.states, values.tolist() if values.ndim == 1 else values, strict=True))


def passage(
    process: Process,
    to: Any,
    avoid: Any,
    start: str | None,
    elapsed: Any,
    times: Any,
    quantiles: Any,
    moments: int,
    deadline: Any,
    options: Options,
) -> PassageResult:
    ends, names = _goal(process, to, avoid)
    with located("quantiles"):
        levels = [PROBABILITY.read(level) for level in _listed(quantiles)]
        if 0 in levels or 1 in levels:
            raise InputError("0 and 1 have no quantile here", fix="Give a level between them, such as 0.95.")
    question = Passage(
        **_origin(process, start, elapsed),
        **ends,
        times=read_times(process, times),
        quantiles=np.array(levels, dtype=float),
        order=_order(moments),
        deadline=None if deadline is None else float(read_times(process, deadline, "deadline")[0]),
    )
    answer, common = _ask(process, question, options, PassageAnswer)
    keys = [repr(level) for level in levels]
    if "quantiles" in answer.half_widths:
        common["half_widths"]["quantiles"] = dict(
            zip(keys, np.ravel(answer.half_widths["quantiles"]), strict=True)
        )
    return PassageResult(
        **common,
        **names,
        **_numbers({"probability": answer.probability, "mean": answer.mean, "sd": answer.sd}),
        moments=answer.moments,
        times=question.times,
        cdf=answer.cdf,
        quantiles=_numbers(dict(zip(keys, answer.quantiles, strict=True))),
        deadline=question.deadline,
        on_time=answer.on_time,
        lateness=answer.lateness,
    )


def passages(process: Process, to: Any, avoid: Any, moments: int, options: Options) -> PassagesResult:
    ends, names = _goal(process, to, avoid)
    order, count = _order(moments), len(process.states)
    chosen = options.get("solver") not in (None, "elimination") or options.get("verify")
    if chosen or Chain.of(process, Passage(initial=np.ones(count), **ends)).refusal:
        each = [
            passage(process, to, avoid, state, 0, (), (), order, None, options) for state in process.states
        ]
        worst = max(each, key=lambda result: (not result.within_tolerance, result.error))
        common = {
            key: getattr(worst, key) for key in ("solver", "error", "tolerance", "remark", "verification")
        }
        figures = {
            key: np.array([getattr(result, key) for result in each])
            for key in attrs.fields_dict(_exact.Moments)
        }
        common["half_widths"] = {
            key: _by_state(process, np.array([result.half_widths.get(key, 0.0) for result in each]))
            for key in ("mean", "sd")
            if any(result.half_widths for result in each)
        }
    else:
        exact = _exact.passages(process, ends["to"], ends["avoid"], order)
        common = {
            "solver": "elimination",
            "error": 0.0,
            "tolerance": options.get("tolerance") or DEFAULT_TOLERANCE,
        }
        figures = {**attrs.asdict(exact), "moments": exact.moments.T}
    return PassagesResult(
        model=process.graph.graph["name"] or "",
        time_unit=process.time_unit,
        **common,
        **names,
        **{key: _by_state(process, values) for key, values in figures.items()},
    )


def visits(
    process: Process, to: Any, avoid: Any, start: str | None, elapsed: Any, deadline: Any, options: Options
) -> VisitsResult:
    ends, names = _goal(process, to, avoid)
    given = None if deadline is None else float(read_times(process, deadline, "deadline")[0])
    due = _penalty.deadline(process, ends["to"], given)
    question = Passage(**_origin(process, start, elapsed), **ends, usage=True, deadline=due)
    answer, common = _ask(process, question, options, PassageAnswer)
    time, counts, arriving = answer.time_spent, answer.counts, answer.arriving_time
    assert time is not None
    assert counts is not None
    assert arriving is not None
    # The move that ends the passage opens the next trip, or the repair, whose visits and costs are not this one's.
    # An absorbing end has no afterwards, so entering it belongs here.
    absorbing = np.array([rule is None for rule in process.rules])[process.target]
    own = np.where((question.to | question.avoid) & ~absorbing, 0.0, counts)
    total, by_phase = _rewards.costs(process, time, own, _charged_start(process, start, question))
    if _costs_change(process) and total:
        total, by_phase = dict.fromkeys(total, np.nan), {}
        common["remark"] += " Prices change with the period, so only `totals` gives costs."
    penalty = _penalty.amounts(process, answer.lateness)
    total |= {name: total.get(name, 0.0) + amount for name, amount in penalty.items()}
    return VisitsResult(
        **common,
        **names,
        visits=_by_state(process, _rewards.state_entries(process, own, process.entries(start))),
        time_spent=_by_state(process, time),
        time_arriving=_by_state(process, arriving),
        phase_visits=_numbers(_rewards.phase_entries(process, own, process.entries(start))),
        phase_time=_numbers(process.by_phase(time)),
        phase_time_arriving=_numbers(process.by_phase(arriving)),
        phase_failures=_numbers(process.by_phase(_rewards.failures(process, counts))),
        costs=_numbers(total),
        phase_costs={name: _numbers(amounts) for name, amounts in by_phase.items()},
        penalty=penalty,
        deadline=due,
    )


def _costs_change(process: Process) -> bool:
    def prices(version: Process) -> list[Any]:
        states = [(state["cost_rate"], state["entry_cost"]) for _, state in version.graph.nodes(data=True)]
        return [*states, *((phase.cost_rate, phase.entry_cost) for phase in version.phases.values())]

    return any(prices(later) != prices(process) for _, later in process.periods)


def _some_times(process: Process, times: Any) -> Floats:
    if not len(read := read_times(process, times)):
        raise InputError("no time is given", key="times", fix="Give one or more, such as 1, 10, 100.")
    return read


def transient(
    process: Process, times: Any, start: str | None, elapsed: Any, options: Options
) -> TransientResult:
    question = Transient(**_origin(process, start, elapsed), times=_some_times(process, times))
    answer, common = _ask(process, question, options, TransientAnswer)
    up, down = (answer.probabilities[mask].sum(axis=0) for mask in (process.available, ~process.available))
    return TransientResult(
        **common,
        times=question.times,
        probabilities=_by_state(process, answer.probabilities),
        phases={
            path: np.minimum(chance, 1.0) for path, chance in process.by_phase(answer.probabilities).items()
        },
        availability=np.where(up < down, up, 1 - down),
    )


def totals(process: Process, times: Any, start: str | None, elapsed: Any, options: Options) -> TotalsResult:
    asked = _some_times(process, times)
    changes = [(begins, later) for begins, later in process.periods if _costs_change(process)]
    # Where prices change, each period's share is the difference of the totals at its ends.
    # A move exactly at a change pays the new price, so the earlier period ends just before.
    ends = [np.minimum(asked, begins * (1 - 1e-12)) for begins, _ in changes]
    question = Accumulation(**_origin(process, start, elapsed), times=np.concatenate([*ends, asked]))
    answer, common = _ask(process, question, options, AccumulationAnswer)
    spans = [
        np.diff(np.split(part, len(ends) + 1, axis=1), axis=0, prepend=0.0)
        for part in (answer.time_spent, answer.counts)
    ]
    starts = itertools.chain([_charged_start(process, start, question)], itertools.repeat(()))
    versions = [process, *(later for _, later in changes)]
    charges = [_rewards.costs(*each) for each in zip(versions, *spans, starts, strict=False)]
    time, counts = answer.time_spent[:, -len(asked) :], answer.counts[:, -len(asked) :]
    uptime, failures = time * process.available[:, None], _rewards.failures(process, counts)
    names, nothing = _rewards.measures(process), np.zeros(len(asked))
    return TotalsResult(
        **common,
        times=asked,
        uptime=uptime.sum(axis=0),
        failures=failures.sum(axis=0),
        time_spent=_by_state(process, time),
        costs={name: sum((total.get(name, 0.0) for total, _ in charges), nothing) for name in names},
        phase_time=process.by_phase(time),
        phase_uptime=process.by_phase(uptime),
        phase_failures=process.by_phase(failures),
        phase_costs={
            name: {
                path: sum((by_phase[name][path] for _, by_phase in charges if name in by_phase), nothing)
                for path in process.phases
            }
            for name in names
        },
    )


def steady(process: Process, start: str | None, options: Options) -> SteadyResult:
    answer, common = _ask(process, Steady(**_origin(process, start, 0.0)), options, SteadyAnswer)
    shares, last = answer.probabilities, process.periods[-1][1] if process.periods else process
    up, down = float(shares[process.available].sum()), float(shares[~process.available].sum())
    total, by_phase = _rewards.costs(last, shares, answer.frequencies)
    return SteadyResult(
        **common,
        probabilities=_by_state(process, shares),
        embedded=_by_state(process, answer.embedded),
        phases=_numbers(process.by_phase(shares)),
        availability=up if up < down else 1 - down,
        unavailability=down,
        failure_frequency=float(_rewards.failures(process, answer.frequencies).sum()),
        cost_rate=float(total.get(_rewards.UNNAMED, 0.0)),
        cost_rates=_numbers(total),
        phase_cost_rates={name: _numbers(amounts) for name, amounts in by_phase.items()},
    )

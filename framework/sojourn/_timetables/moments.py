"""The moments of a passage through timetables, and the time spent waiting for them.

What follows a sailing depends only on its place in the cycle, so each place carries the moments of its time.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import attrs
import numpy as np

from sojourn import _exact
from sojourn._exact.absorption import Absorption, leading_to
from sojourn._questions import Passage, PassageAnswer
from sojourn._timetables.network import Gate, Stage
from sojourn._timetables.schedule import Schedule
from sojourn._types import Floats

_SEVEN_DIGITS = 1e-7


def _of_sum(first: Floats, second: Floats) -> Floats:
    """The partial moments of a sum. `first` is orders by places, and `second` orders by places by places."""
    return np.array(
        [sum(math.comb(p, j) * (first[j] @ second[p - j]) for j in range(p + 1)) for p in range(len(first))]
    )


def _last_stage(stage: Stage, order: int) -> Floats:
    exact = stage.passage(stage.chain.arrived, order)
    moments = np.append(1.0, exact.moments).astype(np.longdouble)
    moments[2] = moments[1] ** 2 + np.longdouble(exact.sd) ** 2
    return np.broadcast_to((exact.probability * moments)[:, None, None], (order + 1, len(stage.times), 1))


@np.errstate(all="ignore")
def passage(schedule: Schedule, question: Passage) -> PassageAnswer:
    network, order = schedule.network, max(question.order, 2)
    chain = network.chain
    unhindered = _exact.passage(chain, attrs.evolve(question, order=order))
    ahead = Absorption(chain, leading_to(chain, chain.target == chain.arrived))
    arrives = ahead.values((chain.target == chain.arrived).astype(float))

    moments: dict[Stage | Gate, Any] = defaultdict(float)
    for stage, chance in schedule.starts:
        moments[stage] = np.eye(order + 1, 1, dtype=np.longdouble) * chance
    total, errors = np.zeros((2, order + 1), dtype=np.longdouble)
    waits, wait_errors = np.zeros((2, chain.size))
    for here in network.order:
        if isinstance(here, Stage) and chain.arrived in here.ends:
            total += _of_sum(moments[here], _last_stage(here, order))[:, 0]
        for there, edge in network.forward[here].items():
            shared = moments[here] * edge["share"]
            if isinstance(there, Stage):
                moments[there] = moments[there] + shared
                continue
            folded = schedule.links[here, there].folded(order)
            onward = _of_sum(shared, folded.moments)
            waits[there.node] += shared[0] @ folded.waits
            wait_errors[there.node] += shared[0].sum() * folded.errors[1]
            if arrives[there.node]:
                errors += shared[0].sum() * arrives[there.node] * folded.errors
            moments[there] = moments[there] + onward

    answer = attrs.evolve(unhindered, moments=unhindered.moments[: question.order])
    if answer.probability:
        answer = _with_moments(answer, total / total[0], errors / total[0], np.isinf(unhindered.moments))
    return _with_waits(answer, schedule, waits, wait_errors, arrives) if question.usage else answer


def _with_moments(answer: PassageAnswer, moments: Floats, errors: Floats, endless: Any) -> PassageAnswer:
    errors[0] = 0.0
    moments[1:][endless] = np.inf
    widths = _of_sum(errors[:, None], np.nan_to_num(moments, posinf=0.0)[:, None, None])[1:, 0].astype(float)
    widths[endless] = 0.0
    mean, sd, sd_width = float(moments[1]), math.inf, 0.0
    if not endless[1]:
        variance = float(moments[2] - moments[1] ** 2)
        rounding = 50 * float(np.finfo(np.longdouble).eps * moments[2])
        sd = math.sqrt(variance) if variance > rounding else 0.0
        # About the mean, the errors of both moments largely cancel.
        doubt = float(errors[2] + 2 * errors[1] * sd)
        sd_width = math.sqrt(sd**2 + doubt) - sd
    count = len(answer.moments)
    figures: dict[str, tuple[Any, Any]] = {
        "mean": (mean, widths[0]),
        "sd": (sd, sd_width),
        "moments": (moments[1:][:count], widths[:count]),
    }
    # The sd of a trip that never varies is 0, and is judged by the mean.
    half_widths = {
        name: width
        for name, (value, width) in figures.items()
        if np.any(width > _SEVEN_DIGITS * (value if np.any(value) else 100 * mean))
    }
    return attrs.evolve(
        answer, mean=mean, sd=sd, moments=moments[1:][:count].astype(float), half_widths=half_widths
    )


def _with_waits(
    answer: PassageAnswer, schedule: Schedule, waits: Floats, errors: Floats, arrives: Floats
) -> PassageAnswer:
    chain = schedule.network.chain
    assert answer.time_spent is not None
    assert answer.arriving_time is not None
    # Cargo that can no longer arrive or be stopped has ended its passage.
    counted = leading_to(chain, chain.target >= chain.arrived)
    spent, arriving, widths = (
        answer.time_spent.copy(),
        answer.arriving_time.copy(),
        np.zeros((2, len(answer.time_spent))),
    )
    for node in schedule.network.gates:
        state, shares = (
            chain.states_of(node)[0],
            np.array([counted[node], arrives[node] / np.float64(answer.probability)]),
        )
        spent[state] += waits[node] * shares[0]
        arriving[state] += waits[node] * shares[1]
        widths[:, state] += errors[node] * shares
    half_widths = dict(answer.half_widths)
    if (widths[0] > _SEVEN_DIGITS * np.maximum(spent, 1e-3 * schedule.network.cycle)).any():
        half_widths |= {"time_spent": widths[0], "arriving_time": widths[1]}
    return attrs.evolve(answer, time_spent=spent, arriving_time=arriving, half_widths=half_widths)

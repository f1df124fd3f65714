"""First passages: from one start, and from every state."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from sojourn import _exact
from sojourn._asking.naming import ask, by_state, numbers_of
from sojourn._asking.words import goal, listed, origin, read_time, read_times
from sojourn._errors import InputError, located
from sojourn._fields import PROBABILITY
from sojourn._kernels.chain import Chain
from sojourn._process import Process
from sojourn._questions import (
    DEFAULT_TOLERANCE,
    Passage,
    PassageAnswer,
)
from sojourn._results import (
    PassageResult,
    PassagesResult,
)
from sojourn._solving import Options

HIGHEST_MOMENT = 12


def _order(moments: int) -> int:
    if not isinstance(moments, int | np.integer) or not 1 <= moments <= HIGHEST_MOMENT:
        raise InputError(
            f"{moments!r} is not a whole number from 1 to {HIGHEST_MOMENT}",
            key="moments",
            fix="Give the highest order that is wanted, such as 4.",
        )
    return int(moments)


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
    ends, names = goal(process, to, avoid)
    with located("quantiles"):
        levels = [PROBABILITY.read(level) for level in listed(quantiles)]
        if 0 in levels or 1 in levels:
            raise InputError("0 and 1 have no quantile here", fix="Give a level between them, such as 0.95.")
    question = Passage(
        **origin(process, start, elapsed),
        **ends,
        times=read_times(process, times),
        quantiles=np.array(levels, dtype=float),
        order=_order(moments),
        deadline=read_time(process, deadline, "deadline"),
    )
    answer, common = ask(process, question, options, PassageAnswer)
    keys = [repr(level) for level in levels]
    if "quantiles" in answer.half_widths:
        common["half_widths"]["quantiles"] = dict(
            zip(keys, np.ravel(answer.half_widths["quantiles"]), strict=True)
        )
    return PassageResult(
        **common,
        **names,
        probability=float(answer.probability),
        mean=float(answer.mean),
        sd=float(answer.sd),
        moments=answer.moments,
        times=question.times,
        cdf=answer.cdf,
        quantiles=numbers_of(dict(zip(keys, answer.quantiles, strict=True))),
        deadline=question.deadline,
        on_time=answer.on_time,
        lateness=answer.lateness,
    )


def passages(process: Process, to: Any, avoid: Any, moments: int, options: Options) -> PassagesResult:
    ends, names = goal(process, to, avoid)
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
            key: by_state(process, np.array([result.half_widths.get(key, 0.0) for result in each]))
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
    common |= {key: by_state(process, values) for key, values in figures.items()}
    return PassagesResult(
        model=process.graph.graph["name"] or "",
        time_unit=process.time_unit,
        **common,
        **names,
    )

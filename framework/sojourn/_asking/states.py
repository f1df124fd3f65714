"""The chance of each state: over time, and in the long run."""

from __future__ import annotations

from typing import Any

import numpy as np

from sojourn import _rewards
from sojourn._asking.naming import ask, by_state, numbers_of
from sojourn._asking.words import origin, some_times
from sojourn._process import Process
from sojourn._questions import (
    Steady,
    SteadyAnswer,
    Transient,
    TransientAnswer,
)
from sojourn._results import (
    SteadyResult,
    TransientResult,
)
from sojourn._solving import Options
from sojourn._types import Floats


def transient(
    process: Process, times: Any, start: str | None, elapsed: Any, options: Options
) -> TransientResult:
    question = Transient(**origin(process, start, elapsed), times=some_times(process, times))
    answer, common = ask(process, question, options, TransientAnswer)
    up, down = (answer.probabilities[mask].sum(axis=0) for mask in (process.available, ~process.available))
    return TransientResult(
        **common,
        times=question.times,
        probabilities=by_state(process, answer.probabilities),
        phases={
            path: np.minimum(chance, 1.0) for path, chance in process.by_phase(answer.probabilities).items()
        },
        availability=np.where(up < down, up, 1 - down),
    )


def steady(process: Process, start: str | None, options: Options) -> SteadyResult:
    answer, common = ask(process, Steady(**origin(process, start, 0.0)), options, SteadyAnswer)
    shares, last = answer.probabilities, process.periods[-1][1] if process.periods else process

    def rates(time: Floats, frequencies: Floats, *, errors: bool = False) -> dict[str, Any]:
        total, by_phase = _rewards.costs(last, time, frequencies, errors=errors)
        return {
            "failure_frequency": float(_rewards.failures(process, frequencies).sum()),
            "cost_rate": float(total.get(_rewards.UNNAMED, 0.0)),
            "cost_rates": numbers_of(total),
            "phase_cost_rates": {name: numbers_of(amounts) for name, amounts in by_phase.items()},
        }

    if "frequencies" in answer.half_widths:
        widths = np.full(len(shares), answer.error), np.asarray(answer.half_widths["frequencies"])
        common["half_widths"] = rates(*widths, errors=True)
    up, down = float(shares[process.available].sum()), float(shares[~process.available].sum())
    return SteadyResult(
        **common,
        probabilities=by_state(process, shares),
        embedded=by_state(process, answer.embedded),
        phases=numbers_of(process.by_phase(shares)),
        availability=up if up < down else 1 - down,
        unavailability=down,
        **rates(shares, answer.frequencies),
    )

"""The solver for processes whose clocks are all exponential, with or without periods."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from sojourn._hookspecs import hookimpl
from sojourn._process import Process
from sojourn._questions import (
    Accumulation,
    AccumulationAnswer,
    Answer,
    Passage,
    Question,
    Settings,
    Steady,
    Transient,
    TransientAnswer,
)
from sojourn._solver import Solver

_SMALL = 1000
_MOST_STEPS = 1e70
_PATIENCE = 20.0
"""Seconds of stepping from which inversion is tried first."""


class Uniformization(Solver):
    name: ClassVar[str] = "uniformization"

    def refusal(self, process: Process, question: Question) -> str | None:
        if not process.is_markov:
            return "not every clock is exponential"
        farthest = max([_horizon(question), *(start for start, _ in process.periods)])
        if farthest * float(process.rates.max(initial=0.0)) > _MOST_STEPS:
            return f"it takes at most {_MOST_STEPS:g} steps of the fastest rate"
        return None

    def cost(self, process: Process, question: Question) -> float:
        if len(process.states) < _SMALL or process.periods or not process.is_markov:
            return 10.0
        from sojourn_plugins.solvers.uniformization.long_run import lattice
        from sojourn_plugins.solvers.uniformization.timeline import Timeline

        if isinstance(question, Steady):
            return -1.0 if lattice(process, question.initial) else 10.0
        if isinstance(question, Passage) and len(question.quantiles):
            return 25.0
        return (
            10.0 if Timeline(process, question, Settings()).seconds(_horizon(question)) < _PATIENCE else 25.0
        )

    def solve(self, process: Process, question: Question, settings: Settings) -> Answer:
        from sojourn_plugins.solvers.uniformization import long_run, passage
        from sojourn_plugins.solvers.uniformization.timeline import Timeline

        if isinstance(question, Steady) and not process.periods:
            return long_run.answer(process, question.initial, settings)
        timeline = Timeline(process, question, settings)
        if isinstance(question, Passage):
            return passage.answer(timeline, question)
        answer: Answer
        if isinstance(question, Transient):
            answer = TransientAnswer(probabilities=timeline.by_state(timeline.at(question.times)))
        elif isinstance(question, Accumulation):
            spent, counts = timeline.totals(question.times)
            answer = AccumulationAnswer(time_spent=spent, counts=counts)
        else:
            settled = timeline.by_state(timeline.entering(len(process.periods)))
            answer = long_run.answer(timeline.periods[-1], settled / settled.sum(), settings)
        error = answer.error + timeline.error()
        if isinstance(answer, AccumulationAnswer) and isinstance(question, Accumulation):
            # Probability that is misplaced for a time t is worth up to rate · t transitions.
            exposure = np.max(timeline.rates, axis=0)[:, None] * question.times
            relative = exposure / np.maximum(answer.counts[timeline.moves], 1.0)
            error += timeline.truncation * float(relative.max(initial=0.0))
        return attrs.evolve(answer, error=error, remark=answer.remark or timeline.remark(error))


def _horizon(question: Question) -> float:
    deadline = getattr(question, "deadline", None) or 0.0
    return float(np.max(getattr(question, "times", ()), initial=deadline))


@hookimpl
def sojourn_solvers() -> Iterator[Solver]:
    yield Uniformization()

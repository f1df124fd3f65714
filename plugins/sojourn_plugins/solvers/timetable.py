"""The solver for processes that wait for timetables, where none of those is inside a loop."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial

import attrs

from sojourn import _exact
from sojourn._curves.solver import CurveSolver, Effort
from sojourn._hookspecs import hookimpl
from sojourn._kernels.chain import Chain
from sojourn._process import Process
from sojourn._questions import Accumulation, Answer, Passage, PassageAnswer, Question, Settings, Transient
from sojourn._solver import Solver
from sojourn._timetables import moments
from sojourn._timetables.curves import TimetabledCurves
from sojourn._timetables.network import Network
from sojourn._timetables.schedule import Schedule

_WORST_MEAN = 1e-5


class _Scheduled(CurveSolver):
    """The usual way from curves to answers, with one question's sailings behind the curves."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self.method = partial(TimetabledCurves, schedule)  # type: ignore[assignment]

    def _moments(self, chain: Chain, question: Passage) -> PassageAnswer:
        return moments.passage(self._schedule, question)


class Timetable(Solver):
    name = "timetable"

    def refusal(self, process: Process, question: Question) -> str | None:
        if not process.has_timetable:
            return "the model has no timetable"
        return Network.of(process, question).obstacle

    def cost(self, process: Process, question: Question) -> float:
        return 40.0

    def solve(self, process: Process, question: Question, settings: Settings) -> Answer:
        network, effort = Network.of(process, question), Effort(settings, time.monotonic() + settings.budget)
        tolerance = settings.tolerance or self.default_tolerance
        scheduled, chain = _Scheduled(Schedule(network, tolerance, effort)), network.chain
        answer: Answer
        match question:
            case Passage() if question.needs_curves:
                answer = scheduled._passage(chain, question, tolerance, effort)
            case Passage():
                answer = scheduled._moments(chain, question)
            case Transient():
                answer = scheduled._transient(chain, question, tolerance, effort)
            case Accumulation():
                answer = scheduled._accumulation(chain, question, tolerance, effort)
            case _:
                # Outside loops each timetable is passed once, so the long run does not feel its waits.
                answer = _exact.steady(chain)
        if isinstance(answer, PassageAnswer) and answer.mean > 0:
            # A mean that rests on sailings which could not be worked out must not pass as a good answer.
            doubt = float(answer.half_widths.get("mean", 0.0)) / answer.mean
            if doubt > _WORST_MEAN:
                answer = attrs.evolve(answer, error=max(answer.error, min(doubt, 1.0)))
        if answer.error > tolerance:
            reason = effort.shortfall or "The errors of the many sailings add up to this."
            return attrs.evolve(answer, remark=reason)
        return answer


@hookimpl
def sojourn_solvers() -> Iterable[Solver]:
    yield Timetable()

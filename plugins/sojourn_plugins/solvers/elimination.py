"""The solver for questions without curves: probabilities, moments, visits and the long run."""

from __future__ import annotations

from collections.abc import Iterable

from sojourn import _exact
from sojourn._hookspecs import hookimpl
from sojourn._kernels.chain import Chain
from sojourn._process import Process
from sojourn._questions import Answer, Question, Settings
from sojourn._solver import Solver


class Elimination(Solver):
    name = "elimination"

    def refusal(self, process: Process, question: Question) -> str | None:
        return "it gives no curves" if question.needs_curves else Chain.of(process, question).refusal

    def cost(self, process: Process, question: Question) -> float:
        return 0.0

    def solve(self, process: Process, question: Question, settings: Settings) -> Answer:
        return _exact.answer(process, question)


@hookimpl
def sojourn_solvers() -> Iterable[Solver]:
    yield Elimination()

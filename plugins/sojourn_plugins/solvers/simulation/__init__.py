"""Monte Carlo from the event rules. It shares no kernel with the other solvers, so it can check them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from sojourn._hookspecs import hookimpl
from sojourn._process import Process
from sojourn._questions import Accumulation, Answer, Passage, Question, Settings, Steady, Transient
from sojourn._solver import Solver

_MOST_CELLS = 10_000_000


class Simulation(Solver):
    name: ClassVar[str] = "simulation"
    default_tolerance: ClassVar[float] = 0.005
    estimates: ClassVar[bool] = True

    def refusal(self, process: Process, question: Question) -> str | None:
        if not isinstance(question, Passage | Transient | Accumulation | Steady):
            return "it does not know this question"
        if isinstance(question, Accumulation):
            cells = (len(process.states) + len(process.source)) * len(question.times)
            if cells > _MOST_CELLS:
                return f"it keeps at most {_MOST_CELLS:,} totals, so ask for fewer times"
        return None

    def cost(self, process: Process, question: Question) -> float:
        return 100.0

    def solve(self, process: Process, question: Question, settings: Settings) -> Answer:
        from sojourn_plugins.solvers.simulation import curves, passage, steady
        from sojourn_plugins.solvers.simulation.batches import Campaign

        campaign = Campaign(settings, settings.tolerance or self.default_tolerance)
        if isinstance(question, Passage):
            return passage.answer(process, question, campaign)
        if isinstance(question, Transient):
            return curves.transient(process, question, campaign)
        if isinstance(question, Accumulation):
            return curves.accumulation(process, question, campaign)
        return steady.answer(process, question, campaign)


@hookimpl
def sojourn_solvers() -> Iterator[Solver]:
    yield Simulation()

"""The interface of a solver plugin."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from sojourn._process import Process
from sojourn._questions import DEFAULT_TOLERANCE, Answer, Question, Settings


class Solver(ABC):
    """Answers questions about a process. Of those that can, the one with the lowest `cost` is tried first."""

    name: ClassVar[str]
    default_tolerance: ClassVar[float] = DEFAULT_TOLERANCE
    estimates: ClassVar[bool] = False
    """Whether the answers are statistical. Such a solver is chosen only where no other can answer."""

    @abstractmethod
    def refusal(self, process: Process, question: Question) -> str | None:
        """Why this solver cannot answer, or None if it can."""

    def cost(self, process: Process, question: Question) -> float:
        """A rank. Exact algebra is 0, uniformization 10, inversion 20, the grid 30 and simulation 100."""
        return 50.0

    @abstractmethod
    def solve(self, process: Process, question: Question, settings: Settings) -> Answer:
        """The answer of the class that goes with the question. `settings.tolerance` is set."""

"""Asks a model the report's questions, each once, and keeps what could not be answered."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import attrs

from sojourn import _asking, _registry
from sojourn._document import Cell, Section
from sojourn._errors import AccuracyWarning, InputError, located
from sojourn._present import accuracy
from sojourn._questions import DEFAULT_TOLERANCE
from sojourn._results import Result, VisitsResult
from sojourn._solving import settings_from

if TYPE_CHECKING:
    from sojourn._analyses import Times, When
    from sojourn._asking import Options
    from sojourn._model import Model
    from sojourn._process import Process

_Answer = TypeVar("_Answer", bound=Result)


@contextmanager
def quietly() -> Iterator[None]:
    """Holds back warnings of a missed tolerance. The report gives its own once it is whole."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        yield


@attrs.define
class Draft:
    """What the chapters add to."""

    pictures: bool
    headline: list[tuple[str, Cell]] = attrs.Factory(list)
    summary: list[str] = attrs.Factory(list)
    sections: list[Section] = attrs.Factory(list)
    data: dict[str, Any] = attrs.Factory(dict)
    results: dict[str, Result] = attrs.Factory(dict)
    """By what they are about. Their errors are the report's."""
    omitted: dict[str, str] = attrs.Factory(dict)
    faults: list[Exception] = attrs.Factory(list)

    @contextmanager
    def attempt(self, subject: str) -> Iterator[None]:
        """One figure that cannot be had must not cost the others."""
        try:
            yield
        except Exception as error:
            refused = isinstance(error, InputError)
            if not refused and os.environ.get("SOJOURN_DEBUG"):
                raise
            self.omitted[subject] = str(error) if refused else f"{type(error).__name__}: {error}"
            self.faults.append(error)


@attrs.define(slots=False)
class Inquiry:
    model: Model
    start: str | None
    elapsed: float
    deadline: float | None
    times: tuple[float, ...]
    """The user's choice for the tables, if any."""
    options: Options
    _answers: dict[str, Any] = attrs.Factory(dict)

    @classmethod
    def of(
        cls,
        model: Model,
        start: str | None,
        elapsed: When,
        deadline: When | None,
        times: Times,
        options: Options,
    ) -> Inquiry:
        """Reads and checks the arguments."""
        settings_from(options)
        if options.get("solver") not in (None, "auto"):
            with located("solver"):
                _registry.find("solver", options["solver"])
        spent = _asking.origin(model.process, start, elapsed)["elapsed"]
        limit = model._time_allowed(deadline)
        return cls(
            model, start, spent, limit, tuple(_asking.read_times(model.process, times).tolist()), options
        )

    @property
    def process(self) -> Process:
        return self.model.process

    @property
    def unit(self) -> str:
        return self.process.time_unit

    @cached_property
    def absorbing(self) -> list[str]:
        return [
            state for state, rule in zip(self.process.states, self.process.rules, strict=True) if not rule
        ]

    @cached_property
    def goal(self) -> tuple[str, ...]:
        return self.process._trip_ends

    @cached_property
    def failure(self) -> tuple[str, ...]:
        return ("failed",) if self.process.failed.any() else ()

    def ask(self, question: Callable[..., _Answer], *arguments: Any, **keywords: Any) -> _Answer:
        """The answer to one of the model's methods, from the report's start and with its options."""
        key = repr((question.__name__, arguments, keywords))
        if key not in self._answers:
            since = {} if question.__name__ == "steady" else {"elapsed": self.elapsed}
            with quietly():
                keywords = {"start": self.start, **since, **self.options, **keywords}
                try:
                    self._answers[key] = question(*arguments, **keywords)
                except InputError as error:
                    if error.key != "solver":
                        raise
                    # No one solver answers everything. The report says which was used for what.
                    self._answers[key] = question(*arguments, **keywords | {"solver": None})
        answer: _Answer = self._answers[key]
        return answer

    def visits(self) -> VisitsResult:
        """Where a trip spends its time and money. Its deadline matters only to a penalty."""
        penalised = {"deadline": self.deadline} if self.model.late_penalty else {}
        return self.ask(self.model.visits, self.goal, self.failure, **penalised)

    def sketch(
        self, question: Callable[..., _Answer], *arguments: Any, span: float, **keywords: Any
    ) -> _Answer:
        """An answer for a picture in which the curve moves by `span`: no finer than the eye can see."""
        tolerance = max(span / 1000, self.options.get("tolerance") or DEFAULT_TOLERANCE)
        if any(map(accuracy.simulated, self._answers.values())):
            tolerance = max(tolerance, 0.005)  # Finer simulated curves take too long.
        answer = self.ask(question, *arguments, **keywords, tolerance=tolerance, verify=False)
        if answer.error > max(span / 20, tolerance):
            raise InputError(
                f"the curve is too rough to draw, with an error of {accuracy.error_text(answer.error)}",
                fix="Give it a larger budget.",
            )
        return answer

"""The questions that a user can ask of a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias, Unpack

from sojourn import _asking
from sojourn._asking import Options

if TYPE_CHECKING:
    from sojourn._process import Process
    from sojourn._results import (
        PassageResult,
        PassagesResult,
        SteadyResult,
        TotalsResult,
        TransientResult,
        VisitsResult,
    )

Names: TypeAlias = str | Iterable[str]
When: TypeAlias = float | str
Times: TypeAlias = When | Iterable[When]


class Analyses(ABC):
    """Times are numbers in the model's unit, or text with their own. `start` is a state or a phase."""

    @property
    @abstractmethod
    def process(self) -> Process: ...

    def _time_allowed(self, deadline: object) -> float | None:
        return _asking.read_time(self.process, deadline, "deadline")

    def passage(
        self,
        to: Names,
        avoid: Names = (),
        *,
        start: str | None = None,
        elapsed: When = 0.0,
        times: Times = (),
        quantiles: float | Iterable[float] = (),
        moments: int = 2,
        deadline: When | None = None,
        **options: Unpack[Options],
    ) -> PassageResult:
        """The time until the first entry to `to`, unless `avoid` is entered first."""
        deadline = self._time_allowed(deadline)
        return _asking.passage(
            self.process, to, avoid, start, elapsed, times, quantiles, moments, deadline, options
        )

    def passages(
        self, to: Names, avoid: Names = (), *, moments: int = 2, **options: Unpack[Options]
    ) -> PassagesResult:
        """The probability and the moments of a passage from every state."""
        return _asking.passages(self.process, to, avoid, moments, options)

    def visits(
        self,
        to: Names,
        avoid: Names = (),
        *,
        start: str | None = None,
        elapsed: When = 0.0,
        deadline: When | None = None,
        **options: Unpack[Options],
    ) -> VisitsResult:
        """The visits, time and cost expected until a passage ends, by state and by phase.

        The cost includes the model's penalty for arriving after `deadline`, which for a trip is the model's
        own.
        """
        return _asking.visits(self.process, to, avoid, start, elapsed, self._time_allowed(deadline), options)

    def transient(
        self, times: Times, *, start: str | None = None, elapsed: When = 0.0, **options: Unpack[Options]
    ) -> TransientResult:
        """The chance of each state, and the availability, at each time."""
        return _asking.transient(self.process, times, start, elapsed, options)

    def totals(
        self, times: Times, *, start: str | None = None, elapsed: When = 0.0, **options: Unpack[Options]
    ) -> TotalsResult:
        """The uptime, failures and cost expected up to each time."""
        return _asking.totals(self.process, times, start, elapsed, options)

    def steady(self, *, start: str | None = None, **options: Unpack[Options]) -> SteadyResult:
        """The long run: shares of time and of steps, availability and cost rates."""
        return _asking.steady(self.process, start, options)

"""Legs of a journey: by road, and by the modes that run to a schedule."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

import attrs

from sojourn._blocks.clock import CLOCK, Clock
from sojourn._blocks.composite import Block, States
from sojourn._blocks.state import State, Step
from sojourn._blocks.tables import OneOf
from sojourn._errors import InputError, located
from sojourn._fields import RATE, TIME, Each, Probability
from sojourn._laws.base import Law
from sojourn._laws.reading import LawLike
from sojourn._laws.simple import Exponential, Uniform
from sojourn._rules import Resumable

ALTERNATIVES = (("failure_rate", "failure"), ("disruption_rate", "disruption"), ("headway", "departures"))
"""Pairs of keys that say the same thing in two ways."""


@attrs.frozen(kw_only=True)
class _Resuming(State):
    """`moving`, where a disruption does not undo the progress."""

    def _step(self: Any, clock: Clock) -> Step:
        return Step(Resumable(*self.race.values()), tuple(self.race), "race")


@attrs.frozen(kw_only=True)
class _Paused(State):
    """`disrupted` beside it, which solvers know as a race of exactly two clocks."""

    def _step(self, clock: Clock) -> Step:
        return super()._step(clock)._replace(keeps_idle_clocks=True)


@attrs.frozen(kw_only=True)
class _Waiting(State):
    """A stay until a timetabled departure."""

    departures: Sequence[object]
    cutoff: Any = 0.0
    missed: bool = False

    def check(self) -> None:
        pass

    def _step(self: Any, clock: Clock) -> Step:
        with located("departures"):
            return Step(clock.departure(self.departures, self.cutoff, self.missed), (self.to,), "to")


def _clock(rate: Any, law: Any = None) -> Law | None:
    return Exponential(rate=rate) if rate else law


@attrs.frozen(kw_only=True)
class Leg(Block):
    """`moving` races its duration against disruption and failure; `disrupted`, recovery against failure."""

    duration: LawLike
    failure_rate: Annotated[float | str, RATE] | None = None
    failure: LawLike | None = None
    disruption_rate: Annotated[float | str, RATE] | None = None
    disruption: LawLike | None = None
    disrupted_failure_rate: Annotated[float | str, RATE] | None = None
    recovery: LawLike | None = None
    on_disruption: Annotated[Literal["restart", "resume"], OneOf(("restart", "resume"))] = "restart"

    def check(self) -> None:
        for one, other in ALTERNATIVES:
            if getattr(self, one, None) is not None and getattr(self, other) is not None:
                raise InputError(f"{one} and {other} contradict each other", fix="Keep one of them.")
        if self.recovery is None and (self.disruption_rate or self.disruption is not None):
            raise InputError("this key is missing", key="recovery", fix="Say how long a disruption lasts.")

    def expand(self) -> States:
        return States(self._states())

    def _states(self) -> dict[str, State]:
        disruption = _clock(self.disruption_rate, self.disruption)
        failure = _clock(self.failure_rate, self.failure)
        # Clocks without memory have no progress to keep, and the model then stays a Markov one.
        remembers = not (isinstance(self.duration, Exponential) and isinstance(failure, Exponential | None))
        resumes = self.on_disruption == "resume" and disruption is not None and remembers
        clocks = {"done": self.duration, "disrupted": disruption, "failed": failure}
        states = {"moving": (_Resuming if resumes else State)(race=clocks)}
        if self.recovery is not None:
            clocks = {"moving": self.recovery, "failed": _clock(self.disrupted_failure_rate)}
            states["disrupted"] = (_Paused if resumes else State)(status="degraded", race=clocks)
        return states


@attrs.frozen(kw_only=True)
class ScheduledLeg(Leg):
    """A leg that may start with `waiting` for a departure, and with `cancelled` until the one after."""

    headway: Annotated[float | str, TIME] | None = None
    departures: Annotated[Sequence[str | datetime.time], Each(CLOCK)] | None = None
    cutoff: Annotated[float | str, TIME] | None = None
    cancellation_probability: Probability | None = None

    def check(self) -> None:
        super().check()
        if self.departures is not None and not self.departures:
            raise InputError(
                "the timetable is empty", key="departures", fix='List times, as in ["09:00", "21:00"].'
            )
        for key in ("cutoff", "cancellation_probability"):
            if getattr(self, key) and not (self.headway or self.departures):
                raise InputError(
                    "there are no departures", key=key, fix="Add `departures` or a `headway` above 0."
                )

    def _states(self: Any) -> dict[str, State]:
        chance, cutoff = self.cancellation_probability or 0.0, self.cutoff or 0.0
        to = {"moving": 1 - chance, "cancelled": chance}
        if self.departures:
            waiting: State = _Waiting(departures=self.departures, cutoff=cutoff, to=to)
            cancelled: State = _Waiting(status="degraded", departures=self.departures, missed=True, to=to)
        elif self.headway:
            waiting = State(time=Uniform(float(cutoff), cutoff + self.headway), to=to)
            cancelled = State(status="degraded", time=self.headway, to=to)
        else:
            return Leg._states(self)
        return {"waiting": waiting, "cancelled": cancelled, **Leg._states(self)}


@attrs.frozen(kw_only=True)
class Road(Leg):
    """A leg by road. It starts at once."""

    block: ClassVar[str] = "road"


@attrs.frozen(kw_only=True)
class Ferry(ScheduledLeg):
    """A sea crossing."""

    block: ClassVar[str] = "ferry"


@attrs.frozen(kw_only=True)
class Rail(ScheduledLeg):
    """A leg by rail."""

    block: ClassVar[str] = "rail"


@attrs.frozen(kw_only=True)
class Air(ScheduledLeg):
    """A flight."""

    block: ClassVar[str] = "air"

"""A state, in each of the forms that define one, and the event rule that it stands for."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import attrs

from sojourn._blocks import functions
from sojourn._blocks.clock import Clock
from sojourn._blocks.tables import BRANCH, Branch, Cost, CostRate, Named, OneOf, Part, Using, expected
from sojourn._errors import InputError, located
from sojourn._fields import Each, Parameterised, Probability, Time, normalised
from sojourn._laws.reading import LAW, AnyLaw, LawLike
from sojourn._process import STATUSES
from sojourn._rules import ByTime, Choice, Race, Rule
from sojourn._units import Quantity


class Step(NamedTuple):
    """A state's rule, the branch that follows each of its outcomes, and the key that gives them."""

    rule: Rule | None
    branches: Sequence[str | Mapping[str, float]]
    key: str
    keeps_idle_clocks: bool = False


@attrs.frozen
class Holding(Parameterised):
    """A destination's probability, and the holding time before it."""

    probability: Probability
    time: AnyLaw


@attrs.frozen(kw_only=True)
class Interval(Parameterised):
    """The branch after a stay of at most `until`."""

    until: Time | None = None
    to: Branch


def _read_to(value: object, unit: str | None) -> Any:
    if isinstance(value, Mapping) and any(isinstance(item, Mapping | Holding) for item in value.values()):
        holdings = _HOLDINGS.read(value, unit)
        normalised(holding.probability for holding in holdings.values())
        return holdings
    return BRANCH.read(value, unit)


def _read_to_by_time(value: object, unit: str | None) -> Any:
    if callable(value):
        return value
    if isinstance(value, Mapping) and any(map(callable, value.values())):
        return Named(Using(lambda chance, _: chance), "").read(value)
    intervals = _INTERVALS.read(value, unit)
    limits = [interval.until for interval in intervals]
    if not limits or limits[-1] is not None or None in limits[:-1]:
        raise InputError(
            "each entry but the last needs `until`, and the last covers all longer stays",
            fix='Write it as in [{ until = 12, to = "a" }, { to = "b" }].',
        )
    comparable = unit or not any(isinstance(limit, Quantity) for limit in limits)
    if comparable and any(later <= earlier for earlier, later in itertools.pairwise(limits[:-1])):
        raise InputError(
            "the `until` times do not increase", fix="List them from the shortest to the longest."
        )
    return intervals


def _read_function(value: object, unit: str | None) -> object:
    if not callable(value):
        raise InputError(
            f"expected a Python function, not {value!r:.60}", fix="Use `to` for laws and numbers."
        )
    return value


TO = Using(_read_to)
_HOLDINGS = Named(Part(Holding, "{ probability = 0.8, time = 5 }"), "")
_INTERVALS = Each(Part(Interval, '{ until = 12, to = "a" }'))
_CLOCKS = Named(Using(lambda law, unit: None if law is None else LAW.read(law, unit)), "race.repair = 600")
_FORMS = {(), ("time", "to"), ("to",), ("time", "to_by_time"), ("race",), ("kernel",)}
_FORM_KEYS = ("time", "to", "to_by_time", "race", "kernel")
OfTime: TypeAlias = Callable[[Any], Any]


@attrs.frozen(kw_only=True)
class State(Parameterised):
    """One state. It takes one of these forms, and absorbs with none.

    - `time` and `to`: one waiting time, then a destination or a table of probabilities.
    - `to` alone: for each destination, `{"probability": p, "time": law}`.
    - `time` and `to_by_time`: a list of `{"until": t, "to": ...}`, or a function e(t) for each destination.
    - `race`: a clock for each destination. The first wins; one that is None never rings.
    - `kernel`: a function Q(t) for each destination.
    """

    status: Annotated[Literal["up", "degraded", "down", "failed"], OneOf(STATUSES)] = "up"
    time: LawLike | None = None
    to: Annotated[str | Mapping[str, float] | Mapping[str, Mapping[str, Any]], TO] | None = None
    to_by_time: (
        Annotated[
            Sequence[Mapping[str, Any]] | Mapping[str, OfTime | float] | OfTime, Using(_read_to_by_time)
        ]
        | None
    ) = None
    race: Annotated[Mapping[str, LawLike | None], _CLOCKS] | None = None
    kernel: Annotated[Mapping[str, OfTime], Named(Using(_read_function), '{"a": q}')] | None = None
    cost_rate: CostRate | None = None
    entry_cost: Cost | None = None

    def check(self) -> None:
        form = tuple([key for key in _FORM_KEYS if getattr(self, key) is not None])
        if form == ("time",):
            raise InputError(
                "this key is missing", key="to", fix='Say what follows the time, as in to = "done".'
            )
        if form == ("to_by_time",) or (form == ("to",) and not self._has_holdings):
            raise InputError(
                "this key is missing", key="time", fix="Say how long the stay lasts, as in time = 5."
            )
        if form not in _FORMS:
            raise InputError(
                f"{' and '.join(form)} contradict each other",
                fix="Give `time` with `to` or `to_by_time`; or `to` with a time for each; or `race`.",
            )
        if self.time is not None and self._has_holdings:
            raise InputError("`to` has its own times", key="time", fix="Remove `time`, or the times in `to`.")
        if self.race is not None and not self.race:
            with located("race"):
                raise expected("a clock for each destination", {}, "race.repair = 600")

    @property
    def _has_holdings(self) -> bool:
        return isinstance(self.to, dict) and isinstance(next(iter(self.to.values())), Holding)

    @property
    def _absorbs(self) -> bool:
        return all(getattr(self, key) is None for key in _FORM_KEYS)

    def _step(self: Any, clock: Clock) -> Step:
        if self.race is not None:
            return Step(Race(tuple(self.race.values())), tuple(self.race), "race")
        if self._has_holdings:
            chances = normalised(holding.probability for holding in self.to.values())
            return Step(Choice(chances, tuple(each.time for each in self.to.values())), tuple(self.to), "to")
        if self.to is not None:
            return Step(Race((self.time,)), (self.to,), "to")
        if isinstance(self.to_by_time, tuple):
            limits = tuple(float(interval.until) for interval in self.to_by_time[:-1])
            rule = ByTime(self.time, limits) if limits else Race((self.time,))
            return Step(rule, [interval.to for interval in self.to_by_time], "to_by_time")
        if self.to_by_time is not None:
            with located("to_by_time"):
                return Step(*functions.branch_rule(self.time, self.to_by_time), "to_by_time")
        if self.kernel is not None:
            with located("kernel"):
                return Step(functions.kernel_rule(self.kernel), tuple(self.kernel), "kernel")
        return Step(None, (), "")

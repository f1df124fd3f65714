"""A figure: one number of a model, such as `mean`, `quantile:0.99` or `cost:co2`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from sojourn import _asking, _penalty, _registry, _rewards
from sojourn._analyses import Names, When
from sojourn._asking import Options
from sojourn._decisions.schedule import with_deadline
from sojourn._document import Number
from sojourn._errors import AccuracyWarning, InputError, located, suggest
from sojourn._fields import PROBABILITY, TIME
from sojourn._present import accuracy
from sojourn._present.wording import in_words
from sojourn._process import Process
from sojourn._results import Result
from sojourn._solving import settings_from

if TYPE_CHECKING:
    from sojourn._model import Model

OF_A_PASSAGE = ("mean", "sd", "probability", "quantile", "on-time", "cost")
KINDS = (*OF_A_PASSAGE, "availability", "unavailability", "reliability", "cost-rate")
_CHANCES = ("probability", "on-time", "availability", "unavailability", "reliability")


class Asked(Options, total=False):
    """What the figures are about, and how to solve for them. All may be left out."""

    to: Names
    avoid: Names
    start: str | None
    elapsed: When
    deadline: When | None


class Value(NamedTuple):
    value: float
    error: float
    solver: str
    solver_error: float
    simulated: bool
    missed: tuple[str, ...]


@attrs.frozen
class Figure:
    """It holds no model, so it can be asked of each variant of one. The deadline is the model's."""

    kind: str
    name: str
    time_unit: str
    to: tuple[str, ...] = ()
    avoid: tuple[str, ...] = ()
    start: str | None = None
    elapsed: float = 0.0
    level: float = 0.95
    measure: str = _rewards.UNNAMED
    time: float | None = None
    ends_badly: bool = False
    """Whether the passage is one to a failure."""

    @property
    def higher_is_better(self) -> bool:
        if self.kind in ("mean", "quantile"):
            return self.ends_badly
        if self.kind in ("probability", "on-time"):
            return not self.ends_badly
        return self.kind in ("availability", "reliability")

    @property
    def is_chance(self) -> bool:
        return self.kind in _CHANCES

    @property
    def unit(self) -> str:
        if self.kind in ("cost", "cost-rate"):
            return f"/{self.time_unit}" if self.kind == "cost-rate" else ""
        return "%" if self.is_chance else self.time_unit

    @property
    def label(self) -> str:
        end = in_words(self.to or ("",), "or")
        end = {"done": "arrival", "failed": "failure"}.get(end, end)
        event = {"arrival": "arriving", "failure": "a failure"}.get(end, f"reaching {end}")
        cost = "Cost" if self.measure == _rewards.UNNAMED else f"Cost ({self.measure})"
        when = "in the long run" if self.time is None else f"at {self.time:g} {self.time_unit}"
        return {
            "mean": f"Mean time to {end}",
            "sd": f"Standard deviation of the time to {end}",
            "probability": f"Chance of {event}",
            "quantile": f"{100 * self.level:.10g} % quantile of the time to {end}",
            "on-time": f"Chance of {event} by the deadline",
            "cost": f"{cost} of a trip" if end == "arrival" else f"{cost} until {end}",
            "cost-rate": f"{cost} rate {when}",
        }.get(self.kind, f"{self.kind.capitalize()} {when}")

    @property
    def axis(self) -> str:
        return self.name if self.unit in ("", "%") else f"{self.name} ({self.unit})"

    def number(self, value: float, error: float = 0.0) -> Number:
        return Number(value, self.unit, error)

    def penalty(self, model: Model) -> float:
        """What each unit of time past the deadline adds to the figure."""
        process = model.process
        price = process.graph.graph["late_penalty"].get(self.measure, 0.0) if self.kind == "cost" else 0.0
        charged = price and _penalty.deadline(process, process.entering(self.to), None) is not None
        return float(price) if charged else 0.0

    def needs_curves(self, model: Model) -> bool:
        return self.kind in ("quantile", "on-time") or self.time is not None or bool(self.penalty(model))

    def of(self, model: Model, options: Options) -> Value:
        """A missed tolerance is told in the value, and not warned of."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            result, value, error = self._ask(model, options)
        simulated, missed = accuracy.simulated(result), tuple(accuracy.missed(result))
        return Value(float(value), float(error), result.solver, result.error, simulated, missed)

    def _ask(self, model: Model, options: Options) -> tuple[Result, float, float]:
        since: dict[str, Any] = {"start": self.start, "elapsed": self.elapsed, **options}
        if self.kind == "cost":
            visits = model.visits(self.to, self.avoid, **since)
            cost, penalty = visits.costs.get(self.measure, 0.0), abs(self.penalty(model))
            rough = visits.error * (abs(cost) + penalty * _deadline(model))
            return visits, cost, accuracy.error_of(visits, "costs", self.measure) or rough
        if self.kind == "quantile":
            trip = model.passage(self.to, self.avoid, quantiles=self.level, **since)
            (level,) = trip.quantiles
            return trip, trip.quantiles[level], accuracy.quantile(trip, level).error
        if self.kind == "on-time":
            trip = model.passage(self.to, self.avoid, times=_deadline(model), **since)
            return trip, trip.cdf[0], trip.error
        if self.kind in OF_A_PASSAGE:
            trip = model.passage(self.to, self.avoid, **since)
            value = getattr(trip, self.kind)
            rough = trip.error and trip.error * (1.0 if self.is_chance else max(trip.mean, value))
            return trip, value, accuracy.error_of(trip, self.kind) or rough
        if self.time is None:
            run = model.steady(start=self.start, **options)
            if self.kind == "cost-rate":
                rate = run.cost_rates.get(self.measure, 0.0)
                return run, rate, accuracy.error_of(run, "cost_rates", self.measure) or run.error * abs(rate)
            return run, getattr(run, self.kind), run.error
        if self.kind == "reliability":
            life = model.passage("failed", times=self.time, **since)
            return life, life.survival[0], life.error
        then = model.transient(self.time, **since)
        return then, abs((self.kind == "unavailability") - then.availability[0]), then.error


def _deadline(model: Model) -> float:
    return float(model.deadline or 0.0)


class Brief(NamedTuple):
    """A question as it was understood. The model carries the deadline."""

    model: Model
    figures: list[Figure]
    options: Options


def read(model: Model, of: str | Iterable[str] | None, asked: Asked, *, several: bool = False) -> Brief:
    """Check the question, and fill in from the model what it leaves open."""
    options: Any = dict(asked)
    about = {key: options.pop(key, None) for key in ("to", "avoid", "start", "elapsed", "deadline")}
    settings_from(options)
    model = with_deadline(model, about["deadline"])
    process = model.process
    to, avoid = (tuple(map(str, _asking.listed(about[key]))) for key in ("to", "avoid"))
    failure = ("failed",) if process.failed.any() else ()
    if not to:
        to = tuple(name for name in process._trip_ends if name not in avoid)
        to, avoid = (to, avoid or failure) if to else (() if avoid == failure else failure, avoid)
    common = Figure(
        "",
        "",
        model.time_unit,
        to,
        avoid,
        about["start"],
        _asking.origin(process, about["start"], about["elapsed"])["elapsed"],
        ends_badly=bool(to) and _ends_badly(process, to, avoid),
    )
    names = names_in(of)
    if len(names) > 1 and not several:
        raise InputError("this takes one figure", key="of", fix=f"Ask for {names[0]} alone.")
    names = names or _usual(model, common, bool(about["to"]))[: None if several else 1]
    with located("of"):
        figures = [_figure(model, common, name) for name in dict.fromkeys(names)]
    if options.get("solver") not in (None, "auto"):
        with located("solver"):
            _registry.find("solver", options["solver"])
    return Brief(model, figures, options)


def names_in(of: str | Iterable[str] | None) -> list[str]:
    return [name.strip() for text in _asking.listed(of) for name in str(text).split(",") if name.strip()]


def _ends_badly(process: Process, to: Names, avoid: Names) -> bool:
    targets = process.target[_asking.goal(process, to, avoid)[0]["to"]]
    return to == ("failed",) or bool(len(targets) and process.failed[targets].all())


def _usual(model: Model, common: Figure, chosen: bool) -> list[str]:
    """The figures that suit a model, most useful first."""

    def costs(kind: str) -> list[str]:
        return [kind if m == _rewards.UNNAMED else f"{kind}:{m}" for m in measures(model, kind)]

    if common.to and (chosen or not common.ends_badly):
        on_time = ["on-time"] * (model.deadline is not None)
        return ["mean", "probability", "quantile:0.95", *on_time, *costs("cost")]
    if common.to and any(rule is None for rule in model.process.rules):
        return ["mean"]
    return [*costs("cost-rate"), "availability", *["mean"] * bool(common.to)]


def measures(model: Model, kind: str) -> list[str]:
    penalties = model.process.graph.graph["late_penalty"] if kind == "cost" else ()
    return list(dict.fromkeys([*_rewards.measures(model.process), *penalties]))


def _figure(model: Model, common: Figure, name: str) -> Figure:
    written, _, detail = (part.strip() for part in name.partition(":"))
    kind = written.lower().replace("_", "-")
    if kind not in KINDS:
        raise InputError(f"unknown figure {written!r}", fix=suggest(kind, KINDS))
    figure = attrs.evolve(common, kind=kind, name=f"{kind}:{detail}" if detail else kind)
    if kind in OF_A_PASSAGE and not figure.to:
        raise InputError(f"{kind} needs a destination, and the model has none", fix="Name one with --to.")
    if kind == "on-time" and model.deadline is None:
        raise InputError("on-time needs a deadline", fix="Give --deadline, or a `deadline` in the model.")
    if kind in ("cost", "cost-rate"):
        return attrs.evolve(figure, measure=_measure(measures(model, kind), kind, detail))
    if kind == "reliability" and not detail:
        raise InputError("reliability needs a time", fix="Write it as in reliability:1000.")
    if not detail:
        return figure
    if kind == "quantile":
        level = PROBABILITY.read(detail)
        if level in (0, 1):
            raise InputError("0 and 1 have no quantile here", fix="Write it as in quantile:0.95.")
        return attrs.evolve(figure, level=level)
    if kind in OF_A_PASSAGE:
        fix = "Give the time with --deadline." if kind == "on-time" else f"Write {kind} alone."
        raise InputError(f"{kind} takes nothing after a colon", fix=fix)
    return attrs.evolve(figure, time=float(TIME.read(detail, model.time_unit)))


def _measure(known: Sequence[str], kind: str, named: str) -> str:
    if not known:
        raise InputError(
            "the model has no costs", fix="Give a state or a phase a cost_rate or an entry_cost."
        )
    if named and named not in known:
        raise InputError(f"unknown measure {named!r}", fix=suggest(named, known))
    if not named and len(known) > 1 and _rewards.UNNAMED not in known:
        choices = in_words([f"{kind}:{measure}" for measure in known], "or")
        raise InputError("the model has several measures of cost", fix=f"Ask for {choices}.")
    return named or (known[0] if len(known) == 1 else _rewards.UNNAMED)

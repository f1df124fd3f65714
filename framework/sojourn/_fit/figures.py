"""The headline figures of a fitted model, and the all-exponential model to set beside it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import attrs

from sojourn._errors import SojournWarning
from sojourn._fit.modelling import Outline, build
from sojourn._fit.transitions import FittedState, Transition
from sojourn._laws.simple import Exponential

if TYPE_CHECKING:
    from sojourn._model import Model
    from sojourn._results import PassageResult
    from sojourn._solving import Options

LEVELS = (0.5, 0.9, 0.95)
ROUGHLY: Options = {"tolerance": 1e-4, "budget": 5.0, "seed": 0}
"""Far below the sampling error of any log."""
CERTAIN = 1 - 1e-9


@contextmanager
def quietly() -> Iterator[None]:
    """For models that the user never sees, and for curves whose error is reported with them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SojournWarning)
        yield


def known_quantiles(passage: PassageResult) -> dict[str, float]:
    """NaN where the solver fell so far short that they would mislead."""
    return passage.quantiles if passage.error < 0.01 else dict.fromkeys(passage.quantiles, math.nan)


@attrs.frozen
class Headlines:
    """Which figures suit a model. They are the same for every model that is fitted to a resample."""

    delivered: tuple[str, ...]
    fails: bool
    long_run: tuple[str, ...]
    has_downtime: bool

    @classmethod
    def of(cls, model: Model) -> Headlines:
        process = model.process
        ends = [state for state, rule in zip(process.states, process.rules, strict=True) if rule is None]
        return cls(
            delivered=tuple(state for state in ends if process.available[process.index[state]]),
            fails=bool(process.failed.any()),
            long_run=() if ends else tuple(process.states),
            has_downtime=not process.available.all(),
        )

    def figures(self, model: Model) -> dict[str, float]:
        figures: dict[str, float] = {}
        with quietly():
            if self.long_run:
                steady = model.steady()
                figures |= {"availability": steady.availability} if self.has_downtime else {}
            if self.fails and self.delivered:
                figures["failure_probability"] = model.passage("failed").probability
            elif self.fails:
                failure = model.passage("failed")
                figures["mean_time_to_failure"] = failure.mean if failure.probability > CERTAIN else math.inf
            if self.delivered:
                reached = [state for state in self.delivered if state in model.process.index]
                trip = model.passage(reached, quantiles=LEVELS, **ROUGHLY)
                figures["delivery_mean"] = trip.mean
                figures |= {
                    f"delivery_quantile_{level}": time for level, time in known_quantiles(trip).items()
                }
            if self.long_run:
                figures |= {f"share_{state}": steady.probabilities.get(state, 0.0) for state in self.long_run}
        return figures

    def observed(self, model: Model, states: Mapping[str, FittedState]) -> dict[str, float]:
        """The long-run figures as plain shares of the time watched."""
        watched = {name: state.sample.exposure for name, state in states.items() if state.sample}
        if not (self.long_run and watched):
            return {}
        total, process = sum(watched.values()), model.process
        up = sum(time for name, time in watched.items() if process.available[process.index[name]])
        return {"availability": up / total} | {
            f"share_{name}": time / total for name, time in watched.items()
        }


class Markov(NamedTuple):
    model: Model
    aic: float


def markov(states: Mapping[str, FittedState], outline: Outline) -> Markov:
    """The model whose clocks are all exponential: each rate is the moves seen over the time watched."""
    simpler, aic = dict(states), 0.0
    for name, state in states.items():
        sample = state.sample
        assert sample
        # A state in which no time is spent gets stays far shorter than the log could show.
        exposure = sample.exposure or 1e-6 * sample.instant
        clocks = {}
        for target, transition in state.transitions.items():
            ended = (transition.sample or sample).ended[0]
            rate, instants = ended.total / exposure, ended.counts[ended.times == 0].sum()
            clocks[target] = Transition(law=Exponential(rate=rate))
            loglik = (ended.total - instants) * math.log(rate) - ended.total
            aic += 2 - 2 * (loglik + instants * math.log(-math.expm1(-rate * sample.instant)))
        simpler[name] = FittedState(clocks)
    with quietly():
        return Markov(build(simpler, attrs.evolve(outline, form="race")), aic)

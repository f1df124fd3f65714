"""Derivatives by solving the whole model again: for curves, calendars, and what the adjoint cannot follow."""

from __future__ import annotations

import math
import statistics
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from sojourn._asking import Options
from sojourn._decisions.differences import Slope, Span, thoroughly, undefined
from sojourn._decisions.figures import Figure, Value
from sojourn._decisions.schedule import varied
from sojourn._errors import InputError

if TYPE_CHECKING:
    from sojourn._model import Model

_TIGHT = 1e-12
_SECONDS_A_SOLVE = 2.0
_REPLICATES, _T_99 = 10, 3.25
"""Student's t for 99 % and nine degrees of freedom."""


def _is_blind(figure: Figure, model: Model, other: Model) -> bool:
    """Whether the models differ in nothing that the figure depends on."""

    def seen(version: Model) -> list[Any]:
        parts: list[Any] = [version.deadline if figure.kind == "on-time" or figure.penalty(version) else None]
        for begins, process in [(0.0, version.process), *version.process.periods]:
            parts += [begins, process.rules, process.target.tolist(), process.share.tolist()]
            parts += [process.status, process.entries(figure.start), figure.penalty(version)]
            if figure.kind in ("cost", "cost-rate"):
                owners = [*process.graph.nodes.values(), *map(attrs.asdict, process.phases.values())]
                parts += [
                    each[key].get(figure.measure) for each in owners for key in ("cost_rate", "entry_cost")
                ]
        return parts

    return seen(model) == seen(other)


@attrs.frozen
class Solved:
    """Differences of a numerical solver's answers, at the tightest tolerance that it reaches."""

    model: Model
    figure: Figure
    options: Options
    base: Value
    steepness: float = 0.0
    """For a quantile: how far an error in the curve moves it."""

    @classmethod
    def around(cls, model: Model, figure: Figure, first: Value, given: Options) -> Solved:
        options: Options = {
            "solver": first.solver,
            "tolerance": given.get("tolerance") or _TIGHT,
            "budget": given.get("budget") or _SECONDS_A_SOLVE,
        }
        base = figure.of(model, options)
        if base.solver_error > first.solver_error:
            base = first
        if base.missed or base is first:
            options["tolerance"] = min(max(2 * base.solver_error, _TIGHT), 1.0)
        steepness = 0.0
        if figure.kind == "quantile":
            nudge = 1e-3 * min(figure.level, 1 - figure.level)
            levels = figure.level - nudge, figure.level + nudge
            below, above = (attrs.evolve(figure, level=level).of(model, options).value for level in levels)
            chance = attrs.evolve(figure, kind="probability").of(model, options).value
            steepness = (above - below) / (2 * nudge) / chance
        return cls(model, figure, options, base, steepness)

    def _noise(self, found: Value) -> float:
        if self.figure.kind == "quantile":  # The search for it ends at twelve digits.
            searched = 1e-11 * min(self.figure.level, 1 - self.figure.level)
            return self.steepness * (found.solver_error + searched) + 6e-12 * abs(found.value)
        return found.error + 2e-15 * abs(found.value)

    def slope(self, task: tuple[str, Span]) -> Slope:
        path, span = task

        def change(value: float) -> tuple[float, float]:
            other, _ = varied(self.model, {path: value})
            if _is_blind(self.figure, self.model, other):
                return 0.0, 0.0
            found = self.figure.of(other, self.options)
            return found.value - self.base.value, self._noise(found) + self._noise(self.base)

        return thoroughly(change, span)


@attrs.frozen
class Simulated:
    """Differences of simulations that share their random numbers, repeated to find their spread."""

    model: Model
    figure: Figure
    runs: tuple[Options, ...]
    bases: tuple[Value, ...]
    horizon: float
    """About how long a run lasts. A rate far below one in that time needs a longer step to show."""

    @classmethod
    def around(cls, model: Model, figure: Figure, first: Value, given: Options) -> Simulated:
        seeds = np.random.SeedSequence(given.get("seed")).generate_state(_REPLICATES).tolist()
        shared: Options = {"solver": first.solver, "tolerance": given.get("tolerance"), "workers": 1}
        shared["budget"] = given.get("budget") or _SECONDS_A_SOLVE
        runs: list[Options] = [{**shared, "seed": seed} for seed in seeds]
        horizon = figure.time or math.inf
        if figure.to and figure.kind not in ("availability", "unavailability", "cost-rate", "reliability"):
            horizon = attrs.evolve(figure, kind="mean").of(model, runs[0]).value or math.inf
        return cls(model, figure, tuple(runs), tuple(figure.of(model, run) for run in runs), horizon)

    def slope(self, task: tuple[str, Span, bool]) -> Slope:
        path, span, is_rate = task
        scale = max(abs(span.value), 1 / self.horizon if is_rate else 0.0) or span.reach
        step = 0.04 * (1.0 if span.high == 1 else scale)
        refusal = ""
        for near, far in (span.pair(step), (step, 2 * step), (-step, -2 * step), span.pair(step / 16)):
            try:
                models = [varied(self.model, {path: span.value + each})[0] for each in (near, far)]
                if all(_is_blind(self.figure, self.model, other) for other in models):
                    return Slope(0.0, 0.0)
            except InputError as error:
                refusal = error.cause
                continue
            return self._between(models, near, far)
        return undefined(f"it cannot be varied: {refusal}")

    def _between(self, models: list[Model], near: float, far: float) -> Slope:
        first, second = (
            np.array([self.figure.of(model, run).value for run in self.runs]) - [b.value for b in self.bases]
            for model in models
        )
        slopes = (first / near * far - second / far * near) / (far - near)
        if not np.isfinite(slopes).all():
            return undefined("the figure does not stay finite")
        # Runs that all agree may all have missed something rare, and the step is too long to ignore a bend.
        spread = _T_99 * statistics.stdev(slopes) / math.sqrt(len(slopes))
        unseen = self.bases[0].error / abs(near) if not spread else 0.0
        bend = abs(np.mean(first / near - second / far)) / 2
        return Slope(float(slopes.mean()), float(spread + unseen + bend))

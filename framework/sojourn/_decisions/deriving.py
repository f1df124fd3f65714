"""Sensitivity: the derivative of a figure by every parameter."""

from __future__ import annotations

import fnmatch
import math
import statistics
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from sojourn import _asking
from sojourn._analyses import Names
from sojourn._asking import Options
from sojourn._compose import building
from sojourn._decisions import figures
from sojourn._decisions.differences import ONE_SIDED, Slope, Span, undefined
from sojourn._decisions.figures import Asked, Figure, Value
from sojourn._decisions.local import local_slopes
from sojourn._decisions.ranking import SensitivityResult, ranked
from sojourn._decisions.resolving import Simulated, Solved
from sojourn._errors import AccuracyWarning, InputError, suggest
from sojourn._parallel import run_tasks
from sojourn._parameters import Parameter, listed
from sojourn._solving import settings_from

if TYPE_CHECKING:
    from sojourn._model import Model

_DOING = "Varying the parameters"


def sensitivity(
    model: Model, of: str | None = None, *, only: Names = (), **asked: Unpack[Asked]
) -> SensitivityResult:
    """The derivative and the elasticity of a figure for every parameter, ranked.

    `only` limits the work to these paths, to what lies under them, or to patterns such as `*/failure_rate`.
    """
    model, (figure,), options = figures.read(model, of, asked)
    every = listed(model)
    parameters = _chosen(every, _asking.listed(only))
    base = figure.of(model, options)
    if not math.isfinite(base.value):
        state = "infinite" if math.isinf(base.value) else "undefined"
        fix = "Ask for another figure, such as the probability or a quantile."
        raise InputError(f"{figure.name} is {state} here, so it has no derivative", key="of", fix=fix)
    spans = _spans(every, parameters)
    slopes = {p.path: undefined("a whole number: sweep it") for p in parameters if p not in spans}
    methods = []
    if not base.simulated and not figure.needs_curves(model):
        progress = options.get("progress") or (lambda *_: None)
        with building():
            found = local_slopes(model, figure, base.value, spans, lambda share: progress(_DOING, share))
        slopes |= found
        methods += ["adjoint"] * bool(found)
    if rest := {parameter: span for parameter, span in spans.items() if parameter.path not in slopes}:
        slopes |= _by_solving(model, figure, base, rest, options)
        methods.append("common random numbers" if base.simulated else "differences")
    for parameter, span in spans.items():
        slope = slopes[parameter.path]
        if span.value in (span.low, span.high) and slope.value and not slope.note:
            slopes[parameter.path] = slope._replace(note=ONE_SIDED)
    result = ranked(model, figure, base, parameters, slopes, methods)
    for reason in result._missed:
        warnings.warn(reason, AccuracyWarning, stacklevel=2)
    return result


def _chosen(parameters: list[Parameter], patterns: Sequence[str]) -> list[Parameter]:
    kept: set[str] = set()
    for pattern in map(str, patterns):
        paths = (parameter.path for parameter in parameters)
        under = pattern.rstrip("/") + "/"
        found = {path for path in paths if f"{path}/".startswith(under) or fnmatch.fnmatchcase(path, pattern)}
        if not found:
            fix = suggest(pattern, [parameter.path for parameter in parameters[:5000]])
            raise InputError(f"no parameter matches {pattern!r}", key="only", fix=fix)
        kept |= found
    return [parameter for parameter in parameters if parameter.path in kept or not patterns]


def _spans(every: Sequence[Parameter], chosen: Sequence[Parameter]) -> dict[Parameter, Span]:
    """A step may be as long as the model's other times and rates make natural, however small the value is."""
    timed = [p for p in every if p.kind.dimension and p.value > 0 and p.kind.low == 0]
    times = [p.value**p.kind.dimension for p in timed] or [1.0]
    natural = {0: 1.0, 1: statistics.median_low(times), -1: 1 / min(times)}
    return {
        p: Span(p.value, p.kind.low, p.kind.high, max(abs(p.value), natural[p.kind.dimension]) / 2)
        for p in chosen
        if type(p.value) is not int
    }


def _by_solving(
    model: Model, figure: Figure, base: Value, spans: Mapping[Parameter, Span], options: Options
) -> dict[str, Slope]:
    slope: Callable[[Any], Slope]
    tasks: list[Any]
    if base.simulated:
        slope = Simulated.around(model, figure, base, options).slope
        tasks = [(p.path, span, p.kind.dimension < 0) for p, span in spans.items()]
    else:
        slope = Solved.around(model, figure, base, options).slope
        tasks = [(parameter.path, span) for parameter, span in spans.items()]
    slopes = {}
    for index, outcome in run_tasks(slope, tasks, settings_from(options), _DOING):
        if isinstance(outcome, Exception):
            raise outcome
        slopes[tasks[index][0]] = outcome
    return slopes

"""How far a result can be trusted, for its figures and in words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from sojourn import _registry
from sojourn._document import Number
from sojourn._present.wording import in_words, sentence
from sojourn._results import PassageResult, Result

_PROBABILITIES = {"probability", "probabilities", "embedded", "phases", "availability", "unavailability"}
_QUANTILE_PRECISION = 1e-5
"""Relative. Finer digits of a quantile rest on the search as much as on the curve."""


def simulated(result: Result) -> bool:
    solver = _registry.available("solver").get(result.solver)
    return bool(solver and solver.estimates)


def error_of(result: Result, field: str, *keys: str | int) -> float:
    """The error of a figure that is not on a curve: none worth showing, unless it is an estimate."""
    width: Any = result.half_widths.get(field)
    for key in keys:
        if isinstance(key, str):
            width = width.get(key) if isinstance(width, Mapping) else None
        elif width is not None:
            width = width[key]
    if width is not None:
        return float(width)
    return result.error if simulated(result) and field in _PROBABILITIES else 0.0


def figure(result: Result, field: str, unit: str, *keys: str | int) -> Number:
    """A field of a result, or an item of it, with its error."""
    value = getattr(result, field)
    for key in keys:
        value = value[key]
    return Number(float(value), unit, error_of(result, field, *keys))


def quantile(result: PassageResult, level: str) -> Number:
    value = result.quantiles[level]
    if "quantiles" in result.half_widths or not 0 < value < math.inf:
        return figure(result, "quantiles", result.time_unit, level)
    # The curve's error moves a quantile by about that error over the slope of the curve.
    tail = min(float(level), 1 - float(level)) * result.probability
    spread = result.sd if result.sd < value else value
    moved = result.error * spread / tail if tail > 0 else 0.0
    return Number(value, result.time_unit, max(moved, _QUANTILE_PRECISION * value))


def lateness(result: PassageResult) -> Number:
    number = figure(result, "lateness", result.time_unit)
    # It is the mean less an integral of the curve up to the deadline.
    return Number(number.value, number.unit, number.error or result.error * (result.deadline or 0.0))


def error_text(error: float) -> str:
    """An error bound in two digits, never rounded down."""
    if not 1e-300 < error < math.inf:
        return f"{error:.2g}"
    step = 10.0 ** (math.floor(math.log10(error)) - 1)
    return f"{math.ceil(error / step - 1e-9) * step:.2g}".replace("e-0", "e-")


def method(result: Result, *, relative: bool = False) -> list[str]:
    """Sentences on how a result was found."""
    what = "Relative errors" if relative else "Probabilities"
    if simulated(result):
        how = "are below" if relative else "are within ±"
        notes = [f"Simulated. {what} {how} {error_text(result.error)}, with 99 % confidence."]
    elif result.error > 0:
        kind = "Relative error" if relative else "Error"
        notes = [f"Solver: {result.solver}. {kind}: at most {error_text(result.error)}."]
    else:
        notes = [f"Solver: {result.solver}. Exact but for rounding."]
    return notes + caveats(result) + confirmation([result])


def caveats(result: Result) -> list[str]:
    notes = missed(result)
    if result.remark and result.error <= result.tolerance:
        notes.append(sentence(result.remark))
    return notes


def confirmation(results: Iterable[Result]) -> list[str]:
    """A sentence on the second solvers that agreed, if any did."""
    checks = [check for result in results if (check := result.verification) and check.agrees]
    if not checks:
        return []
    solvers = in_words(dict.fromkeys(check.solver for check in checks))
    difference = error_text(max(check.difference for check in checks))
    return [f"Verified by {solvers}: the largest difference is {difference}, within the errors."]


def missed(result: Result) -> list[str]:
    """Why a result is not within its tolerance, if it is not."""
    reasons = []
    if not result.error <= result.tolerance:
        miss = (
            f"The error of {error_text(result.error)} misses the tolerance of {error_text(result.tolerance)}."
        )
        reasons.append(f"{miss} {sentence(result.remark)}".strip())
    if (second := result.verification) and not second.agrees:
        difference = error_text(second.difference)
        reasons.append(f"Not verified: {second.solver} differs by {difference}, more than the errors allow.")
    return reasons

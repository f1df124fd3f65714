"""The curves of several models on one chart."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sojourn._decisions.figures import Brief, Figure
from sojourn._document import Part
from sojourn._errors import AccuracyWarning
from sojourn._present import accuracy, charts
from sojourn._report import times
from sojourn._results import Result
from sojourn._units import convert

_VISIBLE = 0.005
"""An error that the eye would notice, and the best that the simulator does quickly."""


def _sketching(brief: Brief, figure: Figure) -> dict[str, Any]:
    options = {**brief.options, "budget": min(brief.options.get("budget") or 5.0, 5.0)}
    return {"start": figure.start, "elapsed": figure.elapsed, **options}


def parts(
    briefs: Mapping[str, Brief], unit: str, first: Figure, deadlines: Sequence[float | None]
) -> list[Part]:
    """Arrival curves, or R(t) where the passage is to a failure, or else the availability."""
    ends = {name: brief.figures[0] for name, brief in briefs.items()}
    alike = {name: each for name, each in ends.items() if each.to and each.ends_badly == first.ends_badly}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        if alike:
            return _passages(briefs, alike, unit, first.ends_badly, deadlines)
        return _availabilities(briefs, ends, unit)


def _passages(
    briefs: Mapping[str, Brief],
    ends: Mapping[str, Figure],
    unit: str,
    to_failure: bool,
    deadlines: Sequence[float | None],
) -> list[Part]:
    known = []
    for name, end in ends.items():
        trip = briefs[name].model.passage(
            end.to, end.avoid, quantiles=(0.005, 0.5, 0.99), **_sketching(briefs[name], end)
        )
        known += [convert(t, end.time_unit, unit) for t in trip.quantiles.values() if math.isfinite(t)]
    known = known or [1.0]
    limits = sorted({time for time in deadlines if time is not None and time < 5 * max(known)})
    low, high = min(known + limits), max(known + limits) or 1.0
    margin = 0.1 * max(high - low, 0.01 * high)
    grid = np.asarray(times.dense(low - margin if low > 0.4 * high else 0.0, high + margin, jumps=known))
    series, results = [], []
    for name, end in ends.items():
        own = grid * convert(1.0, unit, end.time_unit)
        trip = briefs[name].model.passage(end.to, end.avoid, times=own, **_sketching(briefs[name], end))
        series.append(charts.curve(name, grid, trip.survival if to_failure else trip.cdf))
        results.append(trip)
    title, label = ("When they arrive", "Chance of having arrived")
    if to_failure:
        title, label = "Reliability, R(t)", "Chance of no failure so far"
    marks = [("deadline", time) for time in limits]
    return [charts.over_time(title, label, unit, series, marks=marks), *_roughness(results)]


def _availabilities(briefs: Mapping[str, Brief], ends: Mapping[str, Figure], unit: str) -> list[Part]:
    longest = 0.0
    for brief in briefs.values():
        stays = brief.model.passages(brief.model.process.states, **brief.options).mean.values()
        cycle = sum(stay for stay in stays if math.isfinite(stay))
        longest = max(longest, convert(cycle, brief.model.time_unit, unit))
    grid = np.asarray(times.dense(0.0, 3 * longest or 1.0))
    results = {
        name: brief.model.transient(
            grid * convert(1.0, unit, brief.model.time_unit), **_sketching(brief, ends[name])
        )
        for name, brief in briefs.items()
    }
    series = [charts.curve(name, grid, result.availability) for name, result in results.items()]
    chart = charts.over_time("Availability over time", "Chance of being in service", unit, series)
    return [chart, *_roughness(list(results.values()))]


def _roughness(results: Sequence[Result]) -> list[str]:
    error = max(result.error for result in results)
    return [f"The curves may be off by {accuracy.error_text(error)}."] if error > _VISIBLE / 5 else []

"""The chapter on the time until the first failure, and on the reliability function R(t)."""

from __future__ import annotations

import math

import numpy as np

from sojourn._document import Cell, Figures, Number, Part, Section, Table
from sojourn._present import accuracy, charts
from sojourn._present.accuracy import figure
from sojourn._present.digits import Rounded
from sojourn._present.results import data_of
from sojourn._present.tables import chance_at
from sojourn._report import exponential, times
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._report.parts import roughness, short, spoken
from sojourn._results import PassageResult

_TABLE = (0.02, 0.1, 0.2, 0.5, 1, 2)
"""Multiples of the mean."""


def chapter(inquiry: Inquiry, draft: Draft) -> None:
    process = inquiry.process
    down = tuple(state for state, up in zip(process.states, process.available, strict=True) if not up)
    event, to = ("failure", inquiry.failure) if inquiry.failure else ("outage", down)
    if not to:
        return
    life = inquiry.ask(inquiry.model.passage, to)
    draft.results[f"time to {event}"] = life
    draft.data[event] = data_of(life)
    if not life.probability > 0:
        return
    certain = life.probability > 1 - max(1e-9, accuracy.error_of(life, "probability"))
    mean, chance = figure(life, "mean", inquiry.unit), figure(life, "probability", "%")
    rows: list[tuple[str, Cell]] = [
        (f"Mean time to {event}" + ("" if certain else ", if there is one"), mean),
        ("Standard deviation", figure(life, "sd", inquiry.unit)),
    ]
    if not certain:
        rows.insert(0, (f"Chance of any {event}", chance))
    if certain or not inquiry.goal:
        draft.headline.append((rows[0][0], _headline(mean) if certain else short(chance)))
    if certain and math.isfinite(life.mean):
        draft.summary.append(f"On average, the first {event} comes after {spoken(mean)}.")
    parts: list[Part] = [Figures(rows)]
    if event == "outage":
        parts.append("An outage is any entry to a state whose status is down.")
    with draft.attempt("the reliability function"):
        parts += _reliability(inquiry, draft, life, event, approximate=certain and 0 < life.mean < math.inf)
    draft.sections.append(Section(f"Time to {event}", parts))


def _headline(time: Number) -> Number:
    """Two decimals, or four digits where those are more."""
    return Rounded(time.value, time.unit, time.error, -2) if (time.value or 0) >= 100 else short(time)


def _reliability(
    inquiry: Inquiry, draft: Draft, life: PassageResult, event: str, approximate: bool
) -> list[Part]:
    ask, unit = inquiry.ask, inquiry.unit
    scale = life.mean
    if not math.isfinite(scale):
        scale = 3 * ask(inquiry.model.passage, life.to, quantiles=0.5).quantiles["0.5"]
    if not 0 < scale < math.inf:
        return []
    narrow = life.sd < 0.75 * scale
    end = scale + 3 * life.sd if narrow else 3 * scale
    shown = inquiry.times or (
        times.even(max(scale - 3 * life.sd, 0), end)
        if narrow
        else sorted({times.rounded(factor * scale, 1) for factor in _TABLE})
    )
    searched = exponential.first_times(life) if approximate else []
    curve = ask(inquiry.model.passage, life.to, times=[*shown, *searched])
    draft.results["reliability function"] = curve
    count, reliability = len(shown), curve.survival
    data = draft.data[event]
    data |= {"times": curve.times[:count], "cdf": curve.cdf[:count], "reliability": reliability[:count]}
    data |= {"solver": curve.solver, "error": max(life.error, curve.error)}
    data["within_tolerance"] &= curve.within_tolerance
    columns = ["After", f"R(t): no {event} yet"]
    rows: list[list[Cell]] = [
        [Number(time, unit), chance_at(curve, chance, time)]
        for time, chance in zip(shown, reliability, strict=False)
    ]
    notes: list[Part] = []
    if approximate:
        shortcut, unsure = np.exp(-curve.times[:count] / life.mean), exponential.doubt(life)
        worst = exponential.largest_gap(inquiry, life, curve)
        data |= {"exponential": shortcut, "exponential_gap": worst.size, "exponential_gap_time": worst.time}
        columns += ["Exponential approximation", "Off by"]
        for row, chance, gap in zip(rows, shortcut, exponential.gaps(life, curve), strict=False):
            row += [Number(chance, "%", max(curve.error, unsure)), _points(gap, curve.error + unsure)]
        notes.append(exponential.verdict(worst, unit))
    pictures: list[Part] = []
    with draft.attempt("the picture of the reliability function"):
        if draft.pictures:
            pictures = _picture(inquiry, life, event, end, approximate)
    return [*pictures, Table(columns, rows), *notes]


def _picture(inquiry: Inquiry, life: PassageResult, event: str, end: float, approximate: bool) -> list[Part]:
    grid = times.dense(0.0, end, 120)
    sketch = inquiry.sketch(inquiry.model.passage, life.to, times=grid, span=life.probability)
    series = [charts.curve("this model, R(t)", sketch.times, sketch.survival)]
    if approximate:
        shortcut = np.exp(-sketch.times / life.mean)
        series.append(charts.curve("exponential approximation", sketch.times, shortcut, dashed=True))
    title = "Running without " + ("a failure" if event == "failure" else "an outage")
    return [*roughness(sketch), charts.over_time(title, f"Chance of no {event} yet", inquiry.unit, series)]


def _points(gap: float, error: float) -> Number:
    """A difference of probabilities. One that is within their error is none."""
    return short(Number(gap, "%", error), 3) if abs(gap) > max(error, 1e-12) else Number(0.0, "%", error)

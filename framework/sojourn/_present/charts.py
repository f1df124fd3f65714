"""The charts of results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from sojourn._document import Chart, Series
from sojourn._results import PassageResult, TransientResult
from sojourn._types import Floats

_MOST_CURVES = 8
_MOST_BARS = 12
ENOUGH_FOR_A_LINE = 20


class Shares(Chart):
    """A chart whose curves add up to 1, so that they may be stacked."""


def curve(label: str, times: Floats, values: Floats, *, dashed: bool = False) -> Series:
    """A line through many times. A few are left as points, as nothing is known between them."""
    order = np.argsort(times, kind="stable")
    order = order[np.isfinite(times[order])]
    style: Literal["line", "dashed", "points"] = "dashed" if dashed else "line"
    if len(order) < ENOUGH_FOR_A_LINE:
        style = "points"
    return Series(label, times[order].tolist(), np.asarray(values)[order].tolist(), style)


def over_time(
    title: str,
    y_label: str,
    unit: str,
    series: Sequence[Series],
    *,
    percent: bool = True,
    marks: Sequence[tuple[str, float]] = (),
) -> Chart:
    return Chart(title, f"Time ({unit})", y_label, series, marks, percent)


def bars(
    title: str, label: str, values: Mapping[str, float], *, percent: bool = False, add_up: bool = True
) -> Chart:
    """The largest values. Where they `add_up`, the rest share one bar, unless that would dwarf them."""
    names = sorted(values, key=lambda name: -abs(values[name]))
    shown = {name: values[name] for name in names[:_MOST_BARS]}
    if rest := names[_MOST_BARS:]:
        others = sum(values[name] for name in rest)
        if add_up and abs(others) <= 3 * abs(values[names[0]]):
            shown[f"the other {len(rest):,}"] = others
        else:
            title += f" (the largest {_MOST_BARS} of {len(names):,})"
    return Chart(
        title, "", label, [Series(label, list(shown), list(shown.values()), "bars")], percent=percent
    )


def arrival(result: PassageResult, title: str, y_label: str = "Chance of having arrived") -> Chart:
    marks = [] if result.deadline is None else [("deadline", result.deadline)]
    return over_time(
        title, y_label, result.time_unit, [curve(y_label, result.times, result.cdf)], marks=marks
    )


def whereabouts(result: TransientResult) -> dict[str, Floats]:
    """A few curves that add up to 1: of states, of outer phases, or of stretches of a long route."""
    curves = dict(result.probabilities)
    outer = [path for path in result.phases if "/" not in path]
    if len(curves) > 5 and len(outer) > 1:
        ends = {state: values for state, values in curves.items() if "/" not in state}
        size = -(-len(outer) // max(_MOST_CURVES - len(ends), 4))
        stretches = [outer[k : k + size] for k in range(0, len(outer), size)]
        curves = {
            " … ".join(dict.fromkeys([paths[0], paths[-1]])): np.sum(
                [result.phases[p] for p in paths], axis=0
            )
            for paths in stretches
        } | ends
    if len(curves) > _MOST_CURVES:
        rest = set(sorted(curves, key=lambda name: -curves[name].mean())[_MOST_CURVES - 1 :])
        others = np.sum([values for name, values in curves.items() if name in rest], axis=0)
        curves = {name: curves[name] for name in curves if name not in rest} | {
            f"the other {len(rest):,}": others
        }
    return curves


def occupancy(result: TransientResult) -> Chart:
    curves = whereabouts(result)
    series = [curve(name, result.times, values) for name, values in curves.items()]
    if len(series) > 2 and (usual := [name for name, values in curves.items() if values.min() > 0.9]):
        others = [one for one in series if one.label not in usual]
        return over_time(f"Where it is, when not in {usual[0]}", "Chance", result.time_unit, others)
    return Shares("Where it is over time", f"Time ({result.time_unit})", "Chance", series, percent=True)


def availability(result: TransientResult, long_run: float | None = None) -> Chart:
    series = [curve("at that time", result.times, result.availability)]
    if long_run is not None:
        ends = [float(result.times.min()), float(result.times.max())]
        series.append(Series("in the long run", ends, [long_run, long_run], "dashed"))
    return over_time("Availability over time", "Chance of being in service", result.time_unit, series)

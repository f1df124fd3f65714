"""Tables and figures of results, shared by their own documents and the report."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from sojourn._document import Cell, Number, Part, Table
from sojourn._present import accuracy
from sojourn._present.accuracy import figure
from sojourn._present.digits import cell_text, share
from sojourn._results import (
    Result,
    SteadyResult,
    TotalsResult,
    TransientResult,
    VisitsResult,
)
from sojourn._types import Floats

_MOST_COLUMNS = 6


def measure_name(measure: str) -> str:
    return "Cost" if measure == "cost" else measure


def by_name(result: Result, heading: str, columns: Mapping[str, tuple[str, ...]]) -> list[Part]:
    """A table of fields that map names to numbers. A column is a field, its unit and any outer keys."""
    field, _, *keys = next(iter(columns.values()))
    names = functools.reduce(lambda values, key: values[key], keys, getattr(result, field))
    rows: list[list[Cell]] = [
        [name, *(figure(result, *at, name) for at in columns.values())] for name in names
    ]
    return [Table([heading, *columns], rows)] if rows else []


def by_time(
    result: TransientResult | TotalsResult,
    heading: str,
    curves: Mapping[str, Floats],
    cell: Callable[[str, int], Cell],
    caption: str = "",
) -> list[Part]:
    """Named curves in a table, turned whichever way keeps it narrow."""
    times = [Number(float(time), result.time_unit) for time in result.times]
    steps = range(len(times))
    if not curves:
        return []
    if len(times) <= _MOST_COLUMNS:
        columns = [heading, *map(cell_text, times)]
        return [Table(columns, [[name, *(cell(name, k) for k in steps)] for name in curves], caption)]
    if len(curves) <= _MOST_COLUMNS:
        return [
            Table(
                ["Time", *curves], [[times[k], *(cell(name, k) for name in curves)] for k in steps], caption
            )
        ]
    rows: list[list[Cell]] = [[name, times[k], cell(name, k)] for name in curves for k in steps]
    return [Table([heading, "Time", "Value"], rows, caption)]


def chance_at(result: Result, value: float, time: float) -> Number:
    """A point of a curve. What is certain at the very start has no error."""
    if time == 0 and value in (0, 1):
        return Number(float(value), "%")
    return Number(float(value), "%", max(result.error, 1e-7) if value > 1 - 1e-12 else result.error)


def chances(
    result: TransientResult, heading: str, curves: Mapping[str, Floats], caption: str = ""
) -> list[Part]:
    return by_time(
        result, heading, curves, lambda name, k: chance_at(result, curves[name][k], result.times[k]), caption
    )


def cost_figures(result: VisitsResult) -> list[tuple[str, Number]]:
    figures = []
    for measure in result.costs:
        label = "Expected cost" if measure == "cost" else f"Expected cost ({measure})"
        figures.append((label, figure(result, "costs", "", measure)))
        if measure in result.penalty:
            figures.append(("of which the penalty for lateness", figure(result, "penalty", "", measure)))
    return figures


def availability_table(result: TransientResult) -> Table:
    points = zip(result.times, result.availability, strict=True)
    rows = [[Number(float(t), result.time_unit), chance_at(result, p, t)] for t, p in points]
    return Table(["Time", "Availability"], rows)


def long_run_figures(result: SteadyResult) -> list[tuple[str, Number]]:
    unit = result.time_unit
    error = accuracy.error_of(result, "availability")
    return [
        ("Availability", share(result.availability, result.unavailability, error)),
        ("Unavailability", figure(result, "unavailability", "%")),
        ("Failure frequency", figure(result, "failure_frequency", f"/{unit}")),
        *(
            (f"{measure_name(m)} rate", figure(result, "cost_rates", f"/{unit}", m))
            for m in result.cost_rates
        ),
    ]


def total_at(result: TotalsResult, field: str, unit: str, *keys: str, k: int) -> Number:
    """A total at the k-th time. The error is relative to that time, or to the amount if that is 1 or more."""
    number = figure(result, field, unit, *keys, k)
    if isinstance(result.half_widths.get(field), dict if keys else np.ndarray):
        return number
    scale = result.times[k] if unit else max(abs(number.value or 0.0), 1.0)
    return attrs.evolve(number, error=result.error * scale)


def totals_table(result: TotalsResult) -> Table:
    rows = [
        [
            Number(float(time), result.time_unit),
            total_at(result, "uptime", result.time_unit, k=k),
            total_at(result, "failures", "", k=k),
            *(total_at(result, "costs", "", measure, k=k) for measure in result.costs),
        ]
        for k, time in enumerate(result.times)
    ]
    return Table(["Up to", "Uptime", "Failures", *map(measure_name, result.costs)], rows)

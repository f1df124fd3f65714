"""The document of each kind of result."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from sojourn._document import Cell, Document, Figures, Number, Part, Section, Table
from sojourn._present import accuracy, charts
from sojourn._present.accuracy import figure
from sojourn._present.digits import cell_text, share
from sojourn._present.wording import in_words
from sojourn._results import (
    PassageResult,
    PassagesResult,
    Result,
    SteadyResult,
    TotalsResult,
    TransientResult,
    VisitsResult,
)
from sojourn._types import Floats

_MOST_COLUMNS = 6
_METHOD = "Method"


@functools.singledispatch
def describe(result: object) -> Document:
    raise NotImplementedError(f"{type(result).__name__} must define document()")


def data_of(result: Result) -> dict[str, Any]:
    """The JSON keys of a result: its figures first, without those that were not asked for."""
    fields = attrs.asdict(result, recurse=False)
    common = {field.name: fields.pop(field.name) for field in attrs.fields(Result)}
    common["half_widths"] = result.half_widths if result.half_widths or accuracy.simulated(result) else None
    common["verification"] = result.verification and attrs.asdict(result.verification)
    everything = fields | common | {"within_tolerance": result.within_tolerance}
    return {key: value for key, value in everything.items() if value is not None}


def _document(result: Result, subject: str, sections: Mapping[str, Sequence[Part]]) -> Document:
    notes = accuracy.method(result, relative=isinstance(result, TotalsResult))
    return Document(
        f"{result.model}: {subject}" if result.model else subject[0].upper() + subject[1:],
        data_of(result),
        [Section(title, parts) for title, parts in {**sections, _METHOD: notes}.items() if parts],
        accuracy.missed(result),
    )


def _ends(result: PassageResult | PassagesResult | VisitsResult) -> str:
    avoiding = f", avoiding {in_words(result.avoid)}" if result.avoid else ""
    return f"to {in_words(result.to, 'or')}{avoiding}"


def measure_name(measure: str) -> str:
    return "Cost" if measure == "cost" else measure


def _by_name(result: Result, heading: str, columns: Mapping[str, tuple[str, ...]]) -> list[Part]:
    """A table of fields that map names to numbers. A column is a field, its unit and any outer keys."""
    field, _, *keys = next(iter(columns.values()))
    names = functools.reduce(lambda values, key: values[key], keys, getattr(result, field))
    rows: list[list[Cell]] = [
        [name, *(figure(result, *at, name) for at in columns.values())] for name in names
    ]
    return [Table([heading, *columns], rows)] if rows else []


def _by_time(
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


def _chances(
    result: TransientResult, heading: str, curves: Mapping[str, Floats], caption: str = ""
) -> list[Part]:
    return _by_time(
        result, heading, curves, lambda name, k: chance_at(result, curves[name][k], result.times[k]), caption
    )


@describe.register
def _passage(result: PassageResult) -> Document:
    unit = result.time_unit
    figures: list[tuple[str, Cell]] = [
        ("Chance of arriving", figure(result, "probability", "%")),
        ("Mean time", figure(result, "mean", unit)),
        ("Standard deviation", figure(result, "sd", unit)),
    ]
    for k in range(2, len(result.moments)):
        figures.append((f"Moment of order {k + 1}", figure(result, "moments", f"{unit}^{k + 1}", k)))
    if result.on_time is not None:
        by = cell_text(Number(result.deadline, unit))
        figures.append((f"Chance of arriving within {by}", Number(result.on_time, "%", result.error)))
    if result.lateness is not None:
        figures.append(("Expected lateness", accuracy.lateness(result)))
    summary: list[Part] = [Figures(figures)]
    if not result.probability > 0:
        summary.append("No run arrives, so there is no time to give.")
    elif result.probability < 1 - 1e-12:
        summary.append("Moments and quantiles are those of the runs that arrive.")
    levels = [[Number(float(level), "%"), accuracy.quantile(result, level)] for level in result.quantiles]
    curve: list[Part] = []
    if len(result.times):
        points = zip(result.times, result.cdf, strict=True)
        rows = [
            [Number(float(t), unit), chance_at(result, p, t), chance_at(result, 1 - p, t)] for t, p in points
        ]
        curve = [
            charts.arrival(result, f"Passage {_ends(result)}"),
            Table(["Time", "Arrived", "Not arrived"], rows),
        ]
    quantiles = [Table(["Share of arrivals", "Within"], levels)] if levels else []
    return _document(
        result, f"passage {_ends(result)}", {"Passage": summary, "Quantiles": quantiles, "Curve": curve}
    )


@describe.register
def _passages(result: PassagesResult) -> Document:
    unit = result.time_unit
    orders = range(2, len(next(iter(result.moments.values()), ())))
    rows: list[list[Cell]] = [
        [
            state,
            figure(result, "probability", "%", state),
            figure(result, "mean", unit, state),
            figure(result, "sd", unit, state),
            *(figure(result, "moments", f"{unit}^{k + 1}", state, k) for k in orders),
        ]
        for state in result.probability
    ]
    columns = [
        "From",
        "Chance of arriving",
        "Mean time",
        "Standard deviation",
        *(f"Moment {k + 1}" for k in orders),
    ]
    means = {state: mean for state, mean in result.mean.items() if np.isfinite(mean)}
    chart = charts.bars("Mean time, by start", f"Mean time ({unit})", means, add_up=False)
    return _document(result, f"passage {_ends(result)}", {"From every state": [Table(columns, rows), chart]})


def cost_figures(result: VisitsResult) -> list[tuple[str, Number]]:
    figures = []
    for measure in result.costs:
        label = "Expected cost" if measure == "cost" else f"Expected cost ({measure})"
        figures.append((label, figure(result, "costs", "", measure)))
        if measure in result.penalty:
            figures.append(("of which the penalty for lateness", figure(result, "penalty", "", measure)))
    return figures


@describe.register
def _visits(result: VisitsResult) -> Document:
    unit = result.time_unit
    costs = cost_figures(result)
    by_phase = {
        "Visits": ("phase_visits", ""),
        "Time spent": ("phase_time", unit),
        "Time, given arrival": ("phase_time_arriving", unit),
        "Failures": ("phase_failures", ""),
    } | {measure_name(measure): ("phase_costs", "", measure) for measure in result.phase_costs}
    by_state = _by_name(result, "State", {"Visits": ("visits", ""), "Time spent": ("time_spent", unit)})
    chart = charts.bars("Where the time goes", f"Expected time ({unit})", result.time_spent)
    sections = {
        "Costs on the way": [Figures(costs)] if costs else [],
        "On the way, by phase": _by_name(result, "Phase", by_phase),
        "On the way, by state": [*by_state, chart],
    }
    return _document(result, f"on the way {_ends(result)}", sections)


def availability_table(result: TransientResult) -> Table:
    points = zip(result.times, result.availability, strict=True)
    rows = [[Number(float(t), result.time_unit), chance_at(result, p, t)] for t, p in points]
    return Table(["Time", "Availability"], rows)


@describe.register
def _transient(result: TransientResult) -> Document:
    sections = {
        "States": [charts.occupancy(result), *_chances(result, "State", result.probabilities)],
        "Phases": _chances(result, "Phase", result.phases),
        "Availability": [charts.availability(result), availability_table(result)],
    }
    return _document(result, "over time", sections)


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


@describe.register
def _steady(result: SteadyResult) -> Document:
    by_phase = {"Share of time": ("phases", "%")} | {
        f"{measure_name(measure)} rate": ("phase_cost_rates", f"/{result.time_unit}", measure)
        for measure in result.phase_cost_rates
    }
    by_state = {"Share of time": ("probabilities", "%"), "Share of steps": ("embedded", "%")}
    chart = charts.bars(
        "Where the time goes in the long run", "Share of time", result.probabilities, percent=True
    )
    sections = {
        "Long run": [Figures(long_run_figures(result))],
        "By phase": _by_name(result, "Phase", by_phase),
        "By state": [*_by_name(result, "State", by_state), chart],
    }
    return _document(result, "the long run", sections)


def _total(result: TotalsResult, field: str, unit: str, *keys: str, k: int) -> Number:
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
            _total(result, "uptime", result.time_unit, k=k),
            _total(result, "failures", "", k=k),
            *(_total(result, "costs", "", measure, k=k) for measure in result.costs),
        ]
        for k, time in enumerate(result.times)
    ]
    return Table(["Up to", "Uptime", "Failures", *map(measure_name, result.costs)], rows)


@describe.register
def _totals(result: TotalsResult) -> Document:
    unit = result.time_unit

    def table(heading: str, caption: str, field: str, unit: str, *keys: str) -> list[Part]:
        curves = functools.reduce(lambda values, key: values[key], keys, getattr(result, field))
        return _by_time(
            result, heading, curves, lambda name, k: _total(result, field, unit, *keys, name, k=k), caption
        )

    growing = {measure_name(measure): values for measure, values in result.costs.items()}
    growing |= {f"Uptime ({unit})": result.uptime, "Failures": result.failures}
    pictures = [
        charts.over_time(
            f"Expected total: {label}",
            label,
            unit,
            [charts.curve(label, result.times, values)],
            percent=False,
        )
        for label, values in growing.items()
    ]
    by_phase = [
        *table("Phase", "Time spent", "phase_time", unit),
        *table("Phase", "Uptime", "phase_uptime", unit),
        *table("Phase", "Failures", "phase_failures", ""),
        *(part for m in result.phase_costs for part in table("Phase", measure_name(m), "phase_costs", "", m)),
    ]
    sections = {
        "Totals": [totals_table(result), *pictures],
        "By phase": by_phase,
        "By state": table("State", "Time spent", "time_spent", unit),
    }
    return _document(result, "expected totals", sections)


def joined(first: Document, second: Document) -> Document:
    """Two results' documents as one, whose error is the larger of theirs."""
    data = {**second.data, **first.data}
    data["error"] = max(first.data["error"], second.data["error"])
    data["within_tolerance"] = not (first.missed or second.missed)
    if "half_widths" in data:
        data["half_widths"] = {**second.data.get("half_widths", {}), **first.data.get("half_widths", {})}
    both = [*first.sections, *second.sections]
    notes = dict.fromkeys(note for section in both if section.title == _METHOD for note in section.parts)
    sections = [*(section for section in both if section.title != _METHOD), Section(_METHOD, list(notes))]
    return Document(first.title, data, sections, list(dict.fromkeys([*first.missed, *second.missed])))


def with_matrix(document: Document, rows: Mapping[str, TransientResult]) -> Document:
    """A transient's document, with the same question's answer from each state."""
    worst = max(rows.values(), key=lambda row: (not row.within_tolerance, row.error))
    tables = [
        table
        for start, row in rows.items()
        for table in _chances(row, "State", row.probabilities, f"From {start}")
    ]
    data = {"matrix": {start: row.probabilities for start, row in rows.items()}}
    sections = [Section("From every state", tables), Section(_METHOD, accuracy.method(worst))]
    error = {"error": max(row.error for row in rows.values())}
    return joined(document, Document("", data | error, sections, accuracy.missed(worst)))

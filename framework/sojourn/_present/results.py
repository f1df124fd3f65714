"""The document of each kind of result."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from sojourn._document import Cell, Document, Figures, Number, Part, Section, Table
from sojourn._present import accuracy, charts
from sojourn._present.accuracy import figure
from sojourn._present.digits import cell_text
from sojourn._present.tables import (
    availability_table,
    by_name,
    by_time,
    chance_at,
    chances,
    cost_figures,
    long_run_figures,
    measure_name,
    total_at,
    totals_table,
)
from sojourn._present.wording import in_words, titled
from sojourn._results import (
    PassageResult,
    PassagesResult,
    Result,
    SteadyResult,
    TotalsResult,
    TransientResult,
    VisitsResult,
)

METHOD = "Method"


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
        titled(result.model, subject),
        data_of(result),
        [Section(title, parts) for title, parts in {**sections, METHOD: notes}.items() if parts],
        accuracy.missed(result),
    )


def _ends(result: PassageResult | PassagesResult | VisitsResult) -> str:
    avoiding = f", avoiding {in_words(result.avoid)}" if result.avoid else ""
    return f"to {in_words(result.to, 'or')}{avoiding}"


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
    by_state = by_name(result, "State", {"Visits": ("visits", ""), "Time spent": ("time_spent", unit)})
    chart = charts.bars("Where the time goes", f"Expected time ({unit})", result.time_spent)
    sections: dict[str, list[Part]] = {
        "Costs on the way": [Figures(costs)] if costs else [],
        "On the way, by phase": by_name(result, "Phase", by_phase),
        "On the way, by state": [*by_state, chart],
    }
    return _document(result, f"on the way {_ends(result)}", sections)


@describe.register
def _transient(result: TransientResult) -> Document:
    sections: dict[str, list[Part]] = {
        "States": [charts.occupancy(result), *chances(result, "State", result.probabilities)],
        "Phases": chances(result, "Phase", result.phases),
        "Availability": [charts.availability(result), availability_table(result)],
    }
    return _document(result, "over time", sections)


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
    sections: dict[str, list[Part]] = {
        "Long run": [Figures(long_run_figures(result))],
        "By phase": by_name(result, "Phase", by_phase),
        "By state": [*by_name(result, "State", by_state), chart],
    }
    return _document(result, "the long run", sections)


@describe.register
def _totals(result: TotalsResult) -> Document:
    unit = result.time_unit

    def table(heading: str, caption: str, field: str, unit: str, *keys: str) -> list[Part]:
        curves = functools.reduce(lambda values, key: values[key], keys, getattr(result, field))
        return by_time(
            result, heading, curves, lambda name, k: total_at(result, field, unit, *keys, name, k=k), caption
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
    sections: dict[str, list[Part]] = {
        "Totals": [totals_table(result), *pictures],
        "By phase": by_phase,
        "By state": table("State", "Time spent", "time_spent", unit),
    }
    return _document(result, "expected totals", sections)

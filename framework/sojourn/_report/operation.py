"""The chapters on availability and cost: in the long run, and over time."""

from __future__ import annotations

import math

import numpy as np

from sojourn._compose.stays import laws_of
from sojourn._document import Cell, Figures, Number, Part, Section, Table
from sojourn._present import accuracy, charts
from sojourn._present.digits import Rounded, brief, cell_text
from sojourn._present.results import chance_at, data_of, long_run_figures, measure_name, totals_table
from sojourn._report import times
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._report.parts import largest, places, roughness, short, short_figure
from sojourn._results import SteadyResult, TransientResult
from sojourn._units import convert


def _ends(inquiry: Inquiry, steady: SteadyResult) -> bool:
    """Whether every run comes to a stop, so that the long run only says where."""
    return sum(steady.probabilities[state] for state in inquiry.absorbing) > 1 - 1e-9


def long_run(inquiry: Inquiry, draft: Draft) -> None:
    steady = inquiry.ask(inquiry.model.steady)
    draft.results["long run"] = steady
    draft.data["steady"] = data_of(steady)
    shares = {state: chance for state, chance in steady.probabilities.items() if chance > 0}

    def chance(state: str) -> list[Cell]:
        return [short_figure(steady, "probabilities", "%", state)]

    if _ends(inquiry, steady):
        if not shares.keys() <= {"done", "failed"}:
            draft.sections.append(Section("How it ends", largest(["State", "Chance"], shares, chance)))
        return
    figures = long_run_figures(steady)
    rates = figures[3:]
    figures = [figures[0], *((label, short(n)) for label, n in figures[1:3] if n.value), *rates]
    draft.headline += [
        (label, short(n)) for label, n in [("Availability in the long run", figures[0][1]), *rates]
    ]
    if not inquiry.absorbing and steady.unavailability > max(
        10 * accuracy.error_of(steady, "unavailability"), 1e-8
    ):
        draft.summary.append(
            f"In the long run it is out of service for {_downtime(steady.unavailability)} a year."
        )

    def phase_row(path: str) -> list[Cell]:
        costs = (
            short_figure(steady, "phase_cost_rates", f"/{inquiry.unit}", m, path)
            for m in steady.phase_cost_rates
        )
        return [short_figure(steady, "phases", "%", path), *costs]

    def state_row(state: str) -> list[Cell]:
        return [inquiry.process.status[inquiry.process.index[state]], *chance(state)]

    groups = {name: steady.phases.get(name) or shares.get(name, 0.0) for name in places(inquiry.process)}
    parts: list[Part] = [Figures(figures)]
    if not inquiry.absorbing:
        parts.append(
            charts.bars("Where the time goes in the long run", "Share of time", groups, percent=True)
        )
    if len(steady.phases) > 1:
        columns = ["Phase", "Share of time", *(f"{measure_name(m)} rate" for m in steady.phase_cost_rates)]
        parts += largest(columns, steady.phases, phase_row, "By phase")
    parts += largest(["State", "Status", "Share of time"], shares, state_row, "By state")
    parts.append("Availability is the share of time in service: in states that are up or degraded.")
    draft.sections.append(Section("The long run", parts))


def _downtime(unavailability: float) -> str:
    units = {"d": "days", "h": "hours", "min": "minutes", "s": "seconds"}
    unit = next((unit for unit in units if convert(unavailability, "y", unit) >= 2), "s")
    return "about " + cell_text(brief(convert(unavailability, "y", unit), units[unit], digits=2))


def _horizon(inquiry: Inquiry, draft: Draft) -> float:
    """Long enough to see a trip through, or a few cycles and repairs, and every period."""
    process, steady = inquiry.process, draft.results.get("long run")
    trip = draft.data.get("trip", {})
    spans = []
    if isinstance(steady, SteadyResult) and not _ends(inquiry, steady):
        busiest = max(steady.embedded, key=lambda state: steady.embedded[state])
        cycle = trip.get("mean") or inquiry.ask(inquiry.model.passage, busiest, start=busiest, elapsed=0).mean
        repair = steady.unavailability / steady.failure_frequency if steady.failure_frequency else 0.0
        spans = [3 * cycle, min(3 * repair, 30 * cycle)]
    elif trip.get("quantiles") and trip["probability"] > 0.5:
        spans = [min(1.1 * trip["quantiles"]["0.99"], 3 * trip["quantiles"]["0.9"])]
    elif inquiry.absorbing:
        spans = [3 * inquiry.ask(inquiry.model.passage, inquiry.absorbing).mean]
    if not any(0 < span < math.inf for span in spans):
        laws = [law for rule in dict.fromkeys(process.rules[:100]) for law in laws_of(rule) if law]
        spans = [5 * float(law.ppf(np.array([0.5]))[0]) for law in laws]
    spans += [1.5 * begins for begins, _ in process.periods[-1:]]
    return max((span for span in spans if 0 < span < math.inf), default=1.0)


def _whereabouts(result: TransientResult) -> Table:
    curves = charts.whereabouts(result)
    possible = np.count_nonzero(list(curves.values()), axis=0)

    def cell(chance: float, k: int) -> Number:
        if chance > 0 and possible[k] == 1 and result.error < 1e-12:
            return Number(1.0, "%")
        return Rounded(chance, "%", result.error, -4)

    rows: list[list[Cell]] = [
        [name, *(cell(p, k) for k, p in enumerate(values))] for name, values in curves.items()
    ]
    return Table(
        ["Chance of being in", *(cell_text(Number(t, result.time_unit)) for t in result.times)], rows
    )


def over_time(inquiry: Inquiry, draft: Draft) -> None:
    process, unit, steady = inquiry.process, inquiry.unit, draft.results.get("long run")
    lasting = steady if isinstance(steady, SteadyResult) and not _ends(inquiry, steady) else None
    shown = inquiry.times or times.even(0.0, _horizon(inquiry, draft), 5)
    now = inquiry.ask(inquiry.model.transient, shown)
    draft.results["state probabilities"] = now
    draft.data["transient"] = data_of(now)
    # Where service ends only for good, its chance is R(t) again.
    varies = not process.available[process.source].all()
    table: list[Part] = []
    if varies and (inquiry.times or not draft.pictures):
        rows = [[Number(t, unit), chance_at(now, p, t)] for t, p in zip(shown, now.availability, strict=True)]
        table.append(Table(["After", "Chance of being in service"], rows))
    if len(shown) <= 6 and not draft.pictures:
        table.append(_whereabouts(now))
    pictures: list[Part] = []
    if draft.pictures:
        span = float(np.clip(1 - now.availability.min(), 1e-3, 1.0)) if varies else 1.0
        grid = times.dense(0.0, max(shown) or 1.0, 300 if len(process.states) < 300 else 60)
        sketch = inquiry.sketch(inquiry.model.transient, grid, span=span)
        pictures.append(charts.occupancy(sketch))
        if varies:
            pictures.append(charts.availability(sketch, lasting.availability if lasting else None))
        table += roughness(sketch)
    draft.sections.append(Section("Over time", [*pictures, *table]))


def totals(inquiry: Inquiry, draft: Draft) -> None:
    steady = draft.results.get("long run")
    if not isinstance(steady, SteadyResult) or _ends(inquiry, steady):
        return
    if steady.cost_rates or inquiry.process.periods or inquiry.times:
        result = inquiry.ask(
            inquiry.model.totals, inquiry.times or times.even(0.0, _horizon(inquiry, draft), 5)
        )
        draft.results["totals"] = result
        draft.data["totals"] = data_of(result)
        draft.sections.append(Section("Expected totals", [totals_table(result)]))

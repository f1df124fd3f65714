"""The chapters on what happens over time: states, availability and totals."""

from __future__ import annotations

import math

import numpy as np

from sojourn._compose.stays import laws_of
from sojourn._document import Cell, Number, Part, Section, Table
from sojourn._present import accuracy, charts
from sojourn._present.digits import Rounded, cell_text
from sojourn._present.results import data_of
from sojourn._present.tables import availability_table, totals_table
from sojourn._report import times
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._report.long_run import comes_to_rest
from sojourn._report.parts import roughness
from sojourn._results import SteadyResult, TransientResult


def _lasting(inquiry: Inquiry, draft: Draft) -> SteadyResult | None:
    """The long run, where the model goes on for ever."""
    steady = draft.results.get("long run")
    return steady if isinstance(steady, SteadyResult) and not comes_to_rest(inquiry, steady) else None


def _horizon(inquiry: Inquiry, draft: Draft) -> float:
    """Long enough to see a trip through, or a few cycles and repairs, and every period."""
    process, steady = inquiry.process, _lasting(inquiry, draft)
    trip = draft.data.get("trip", {})
    spans = []
    if steady:
        busiest = max(steady.embedded, key=lambda state: steady.embedded[state])
        cycle = inquiry.ask(inquiry.model.passage, busiest, start=busiest, elapsed=0).mean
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


def _until_settled(inquiry: Inquiry, draft: Draft) -> TransientResult:
    """The states at a few times, which are moved earlier while all of them only show the long run."""
    steady, horizon = _lasting(inquiry, draft), _horizon(inquiry, draft)
    for _ in range(3):
        result = inquiry.ask(inquiry.model.transient, inquiry.times or times.even(0.0, horizon, 5))
        if steady is None or inquiry.times or inquiry.process.periods or accuracy.simulated(result):
            break
        limit = np.array(list(steady.probabilities.values()))
        distances = abs(np.array(list(result.probabilities.values())).T - limit).sum(axis=1)
        if distances.max() >= 0.002 * abs(inquiry.process.initial(inquiry.start) - limit).sum():
            break
        horizon = float(result.times[0])
    return result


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


def states(inquiry: Inquiry, draft: Draft) -> None:
    process, result = inquiry.process, _until_settled(inquiry, draft)
    draft.results["state probabilities"] = result
    draft.data["transient"] = data_of(result)
    # Where service ends only for good, its chance is R(t) again.
    varies = not process.available[process.source].all()
    parts: list[Part] = []
    with draft.attempt("the pictures over time"):
        if draft.pictures:
            span = max(1 - float(result.availability.min()), 1e-3) if varies else 1.0
            grid = times.dense(
                0.0, float(result.times.max()) or 1.0, 300 if len(process.states) < 300 else 60
            )
            sketch = inquiry.sketch(inquiry.model.transient, grid, span=span)
            parts += [*roughness(sketch), charts.occupancy(sketch)]
            steady = _lasting(inquiry, draft)
            parts += [charts.availability(sketch, steady.availability if steady else None)] * varies
    if not (parts and varies) or inquiry.times:
        parts += [availability_table(result)] * varies
        parts += [_whereabouts(result)] * (len(result.times) <= 8)
    draft.sections.append(Section("Over time", parts))


def totals(inquiry: Inquiry, draft: Draft) -> None:
    steady = _lasting(inquiry, draft)
    if steady and (steady.cost_rates or inquiry.process.periods or inquiry.times):
        chosen = inquiry.times or times.even(0.0, _horizon(inquiry, draft), 5)
        draft.results["totals"] = result = inquiry.ask(inquiry.model.totals, chosen)
        draft.data["totals"] = data_of(result)
        draft.sections.append(Section("Expected totals", [totals_table(result)]))

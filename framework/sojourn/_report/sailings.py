"""The chapter on the chance of catching each connection."""

from __future__ import annotations

from sojourn._document import Cell, Number, Part, Section, Table
from sojourn._present.digits import Rounded, cell_text
from sojourn._questions import DEFAULT_TOLERANCE
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._results import Result
from sojourn._timetables import Connection, connections

_MOST_CONNECTIONS, _MOST_SAILINGS = 12, 6


def chapter(inquiry: Inquiry, draft: Draft) -> None:
    if not (inquiry.process.has_timetable and inquiry.goal):
        return
    legs = connections(
        inquiry.model, inquiry.goal, inquiry.failure, inquiry.start, inquiry.elapsed, **inquiry.options
    )
    legs = [leg for leg in legs if leg.sailings]
    if not legs:
        if inquiry.start is None:
            draft.sections.append(
                Section("Connections", ["Single departures cannot be told apart in this model."])
            )
        return
    draft.results["connections"] = Result(
        model=inquiry.model.name,
        time_unit=inquiry.unit,
        solver="timetable",
        error=max(leg.error for leg in legs),
        tolerance=inquiry.options.get("tolerance") or DEFAULT_TOLERANCE,
    )
    draft.data["connections"] = {
        leg.phase: {
            "reached": leg.reached,
            "error": leg.error,
            "sailings": [sailing._asdict() for sailing in leg.sailings],
        }
        for leg in legs
    }
    parts: list[Part] = [_table(leg, inquiry.unit) for leg in legs[:_MOST_CONNECTIONS]]
    parts.append(
        "Caught: it is the first departure that the cargo is in time for. "
        "Leaves on it: the same after cancellations. Both count every trip."
    )
    if len(legs) > _MOST_CONNECTIONS:
        parts.append(f"The JSON format has the other {len(legs) - _MOST_CONNECTIONS:,} connections.")
    draft.sections.append(Section("Connections", parts))
    for leg in legs[:3]:
        usual = max(leg.sailings, key=lambda sailing: sailing.caught)
        chance = cell_text(Rounded(usual.caught, "%", leg.error, -3))
        draft.summary.append(
            f"The likeliest connection in {leg.phase} is {usual.clock}, with a chance of {chance}."
        )


def _table(leg: Connection, unit: str) -> Table:
    likeliest = sorted(leg.sailings, key=lambda sailing: -max(sailing.caught, sailing.taken))[:_MOST_SAILINGS]
    rows: list[list[Cell]] = [
        [
            sailing.clock,
            Number(sailing.time, unit),
            *(Rounded(p, "%", leg.error, -4) for p in (sailing.caught, sailing.taken)),
        ]
        for sailing in sorted(likeliest)
        if max(sailing.caught, sailing.taken) >= 1e-4 * leg.reached
    ]
    return Table(["Departure", "After", "Caught", "Leaves on it"], rows, leg.phase)

"""The chapter on where a trip's expected delay comes from."""

from __future__ import annotations

import math

import numpy as np

from sojourn._document import Cell, Figures, Number, Part, Section
from sojourn._present import accuracy, charts
from sojourn._present.digits import brief, cell_text, like
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._report.parts import largest, places
from sojourn._report.undisturbed import Undisturbed, paused, waiting

_MEANING = (
    "Delay is the time that an arriving trip spends in a phase beyond its undisturbed time: the mean "
    "time there with no disruption, cancellation or failure, and no wait for a departure."
)


def chapter(inquiry: Inquiry, draft: Draft) -> None:
    if inquiry.deadline is None or not math.isfinite(draft.data.get("trip", {}).get("mean", math.nan)):
        return
    process, unit = inquiry.process, inquiry.unit
    visits = inquiry.visits()
    waits = waiting(process)
    planned = ~waits & (np.array(process.status) == "up")
    elapsed = inquiry.elapsed if inquiry.start and planned[process.initial(inquiry.start) > 0].any() else 0.0
    ideal = Undisturbed(process).visits(inquiry.goal, inquiry.failure, start=inquiry.start, elapsed=elapsed)
    actual = np.array([visits.time_arriving[state] for state in process.states])
    errors = np.array([accuracy.error_of(visits, "time_arriving", state) for state in process.states])
    undisturbed = np.where(planned, [ideal.time_arriving[state] for state in process.states], 0.0)
    under_way = paused(process, inquiry.start)
    undisturbed[under_way] = actual[under_way]  # Only its rest is left, and none of that is done twice.
    if not np.isfinite(undisturbed).all():
        draft.omitted["the delay"] = "an undisturbed trip has no finite mean time to measure it against"
        return
    delays = actual - undisturbed
    delays[abs(delays) < 1e-9 * actual] = 0.0
    groups = {name: states for name, states in places(process).items() if actual[states].any()}
    by_place = {name: float(delays[states].sum()) for name, states in groups.items()}
    draft.results["delay"] = visits
    draft.data["delay"] = {
        "undisturbed": undisturbed.sum(),
        "mean": delays.sum(),
        "waiting": delays[waits].sum(),
        "states": dict(zip(process.states, delays, strict=True)),
        "phases": process.by_phase(delays),
        "phase_undisturbed": process.by_phase(undisturbed),
        "solver": visits.solver,
    }
    most = max(map(abs, by_place.values()), default=0.0)
    total = brief(delays.sum(), unit, errors.sum())

    def row(name: str) -> list[Cell]:
        states = groups[name]
        error = errors[states].sum()
        of_waiting = [like(most, (delays * waits)[states].sum(), unit, (errors * waits)[states].sum())]
        return [
            brief(undisturbed[states].sum(), unit),
            like(most, by_place[name], unit, error),
            *(of_waiting if waits.any() else []),
        ]

    heading = "Phase" if groups.keys() <= process.phases.keys() else "State"
    columns = [heading, "Undisturbed", "Delay", *["of which waiting"] * bool(waits.any())]
    figures = [("Undisturbed trip time", Number(undisturbed.sum(), unit)), ("Expected delay", total)]
    parts: list[Part] = [Figures(figures), _MEANING.replace("a phase", f"a {heading.lower()}")]
    if delays.any():
        visible = {name: delay for name, delay in by_place.items() if abs(delay) >= 1e-4 * most}
        parts += [charts.bars("Expected delay", f"Time ({unit})", visible), *largest(columns, by_place, row)]
        worst = max(by_place, key=lambda name: by_place[name])
        counting = ", counting waits for departures," * bool(waits.any())
        if delays.sum() > 0:
            draft.summary.append(
                f"The expected delay{counting} is {cell_text(total)}, and {worst} adds the most to it."
            )
    else:
        parts.append("Nothing disturbs this trip: it is late only through the spread of its own times.")
    if process.periods:
        parts.append("The undisturbed times are those of the first period.")
    draft.sections.append(Section("Where the delay comes from", parts))

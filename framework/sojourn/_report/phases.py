"""The chapter on where a trip's time, risk and cost go."""

from __future__ import annotations

import math

from sojourn._document import Cell, Figures, Part, Section
from sojourn._present import charts
from sojourn._present.results import data_of
from sojourn._present.tables import cost_figures, measure_name
from sojourn._present.wording import in_words
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._report.parts import largest, places, short, short_figure


def chapter(inquiry: Inquiry, draft: Draft) -> None:
    if not draft.data.get("trip", {}).get("probability"):
        return
    process, unit = inquiry.process, inquiry.unit
    visits = inquiry.visits()
    draft.results["figures by phase"] = visits
    draft.data["visits"] = data_of(visits)
    risky = len(visits.phase_failures) > 1 and any(visits.phase_failures.values())
    phases = {
        path: time for path, time in visits.phase_time_arriving.items() if visits.phase_visits[path] or time
    }

    def phase_row(path: str) -> list[Cell]:
        return [
            short_figure(visits, "phase_time_arriving", unit, path),
            *([short_figure(visits, "phase_failures", "%", path)] if risky else []),
            *(short_figure(visits, "phase_costs", "", measure, path) for measure in visits.phase_costs),
        ]

    def state_row(state: str) -> list[Cell]:
        return [short_figure(visits, "time_arriving", unit, state), short_figure(visits, "visits", "", state)]

    ends = set(inquiry.absorbing)
    states = {s: time for s, time in visits.time_arriving.items() if visits.visits[s] and s not in ends}
    groups = {name: phases.get(name, states.get(name, 0.0)) for name in places(process)}
    parts: list[Part] = []
    if len(groups) > 1 and math.isfinite(draft.data["trip"]["mean"]):
        used = {name: time for name, time in groups.items() if time}
        parts.append(charts.bars("Where the time goes", f"Mean time on a trip that arrives ({unit})", used))
    risks = {path: risk for path, risk in visits.phase_failures.items() if risk and path in groups}
    if len(risks) > 1:
        parts.append(charts.bars("Where trips fail", "Chance for each trip", risks, percent=True))
        worst = max(risks, key=lambda path: risks[path])
        if all(risks[worst] > 1.2 * risk + 2 * visits.error for path, risk in risks.items() if path != worst):
            draft.summary.append(f"Failures are most likely in {worst}.")
    columns = [
        "Phase",
        "Mean time",
        *["Chance of failing here"] * risky,
        *map(measure_name, visits.phase_costs),
    ]
    if len(phases) > 1:
        parts += largest(columns, phases, phase_row, "By phase")
    if len(states) > len(phases) or len(phases) == 1:
        parts += largest(["State", "Mean time", "Visits"], states, state_row, "By state")
    if visits.costs:
        parts.insert(0, Figures([(label, short(number, 5)) for label, number in cost_figures(visits)]))
    if parts:
        parts.append("Times are those of the trips that arrive; the other figures count every trip.")
        things = ["time", *["risk"] * risky, *["cost"] * bool(visits.costs)]
        title = f"Where {in_words(things)} go" if things[1:] else "Where the time goes"
        draft.sections.append(Section(title, parts))
    for measure in visits.costs:
        label = "Expected cost of a trip" + ("" if measure == "cost" else f" ({measure})")
        draft.headline.append((label, short_figure(visits, "costs", "", measure)))

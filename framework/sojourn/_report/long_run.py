"""The chapter on availability and cost in the long run."""

from __future__ import annotations

from sojourn._document import Cell, Figures, Number, Part, Section
from sojourn._present import accuracy, charts
from sojourn._present.digits import brief, cell_text
from sojourn._present.results import data_of
from sojourn._present.tables import long_run_figures, measure_name
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._report.parts import largest, places, short, short_figure
from sojourn._results import SteadyResult
from sojourn._units import convert


def comes_to_rest(inquiry: Inquiry, steady: SteadyResult) -> bool:
    """Whether every run comes to a stop, so that the long run only says where."""
    return sum(steady.probabilities[state] for state in inquiry.absorbing) > 1 - 1e-9


def chapter(inquiry: Inquiry, draft: Draft) -> None:
    steady = inquiry.ask(inquiry.model.steady)
    draft.results["long run"] = steady
    draft.data["steady"] = data_of(steady)
    shares = {state: chance for state, chance in steady.probabilities.items() if chance > 0}

    def chance(state: str) -> list[Cell]:
        return [short_figure(steady, "probabilities", "%", state)]

    if comes_to_rest(inquiry, steady):
        if not shares.keys() <= {"done", "failed"}:
            draft.sections.append(Section("How it ends", largest(["State", "Chance"], shares, chance)))
        return
    figures = long_run_figures(steady)
    if inquiry.process.available.all():
        figures[0] = (figures[0][0], Number(1.0, "%"))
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

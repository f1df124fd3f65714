"""The chapters that end a report: the model itself, and how the figures were found."""

from __future__ import annotations

from sojourn._document import Cell, Diagram, Part, Section, Table
from sojourn._present import accuracy
from sojourn._present.models import inputs_table
from sojourn._present.wording import sentence
from sojourn._report.inquiry import Draft, Inquiry


def drawing(inquiry: Inquiry, draft: Draft) -> None:
    if draft.pictures:
        title = "The route" if inquiry.process.phases else "The states"
        draft.sections.append(Section(title, [Diagram(inquiry.process.graph)]))


def inputs(inquiry: Inquiry, draft: Draft) -> None:
    if draft.pictures:
        unit = f"Times are in {inquiry.unit} and rates per {inquiry.unit}, unless they name their own unit."
        draft.sections.append(Section("Inputs", [unit, inputs_table(inquiry.model)]))


def method(draft: Draft) -> Section:
    subjects: dict[str, list[str]] = {}
    for subject, result in draft.results.items():
        subjects.setdefault(result.solver, []).append(subject)
    rows: list[list[Cell]] = []
    for solver, names in subjects.items():
        error = max(draft.results[name].error for name in names)
        rows.append([solver, accuracy.error_text(error) if error else "rounding", ", ".join(names)])
    parts: list[Part] = [Table(["Solver", "Error", "Used for"], rows)]
    parts.append("No probability is off by more than the error.")
    if any(map(accuracy.simulated, draft.results.values())):
        parts[-1] = f"{parts[-1]} For simulated figures, that holds with 99 % confidence."
    notes: dict[str, list[str]] = {}
    for subject, result in draft.results.items():
        for note in accuracy.caveats(result):
            notes.setdefault(note, []).append(subject)
    parts += [sentence(f"{', '.join(names)}: {note}") for note, names in notes.items()]
    parts += [
        sentence(f"left out: {subject}. {sentence(reason)}") for subject, reason in draft.omitted.items()
    ]
    return Section("Method and accuracy", parts)

"""The chapters that end a report: the model itself, and how the figures were found."""

from __future__ import annotations

from sojourn._document import Part, Section
from sojourn._present import accuracy
from sojourn._present.models import diagram, inputs_table
from sojourn._present.wording import in_words, sentence
from sojourn._report.inquiry import Draft, Inquiry


def drawing(inquiry: Inquiry, draft: Draft) -> None:
    if draft.pictures:
        title = "The route" if inquiry.process.phases else "The states"
        draft.sections.append(Section(title, [diagram(inquiry.model)]))


def inputs(inquiry: Inquiry, draft: Draft) -> None:
    if draft.pictures:
        unit = f"Times are in {inquiry.unit} and rates per {inquiry.unit}, unless they name their own unit."
        draft.sections.append(Section("Inputs", [unit, inputs_table(inquiry.model)]))


def method(draft: Draft) -> Section:
    subjects: dict[str, list[str]] = {}
    for subject, result in draft.results.items():
        subjects.setdefault(result.solver, []).append(subject)
    parts: list[Part] = []
    for solver, names in subjects.items():
        worst = max((draft.results[name] for name in names), key=lambda result: result.error)
        bound = f"no probability is off by more than {accuracy.error_text(worst.error)}"
        if accuracy.simulated(worst):
            bound += ", with 99 % confidence"
        parts.append(
            sentence(f"{in_words(names)}: by {solver}; {bound if worst.error else 'exact but for rounding'}")
        )
    notes: dict[str, list[str]] = {}
    for subject, result in draft.results.items():
        for note in accuracy.caveats(result):
            notes.setdefault(note, []).append(subject)
    parts += accuracy.confirmation(draft.results.values())
    parts += [sentence(f"{in_words(names)}: {note}") for note, names in notes.items()]
    parts += [
        sentence(f"left out: {subject}. {sentence(reason)}") for subject, reason in draft.omitted.items()
    ]
    return Section("Method and accuracy", parts)

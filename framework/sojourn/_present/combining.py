"""Several results in one document."""

from __future__ import annotations

from collections.abc import Mapping

from sojourn._document import Document, Section
from sojourn._present import accuracy
from sojourn._present.results import METHOD
from sojourn._present.tables import chances
from sojourn._results import (
    TransientResult,
)


def joined(first: Document, second: Document) -> Document:
    """Two results' documents as one, whose error is the larger of theirs."""
    data = {**second.data, **first.data}
    data["error"] = max(first.data["error"], second.data["error"])
    data["within_tolerance"] = not (first.missed or second.missed)
    if "half_widths" in data:
        data["half_widths"] = {**second.data.get("half_widths", {}), **first.data.get("half_widths", {})}
    both = [*first.sections, *second.sections]
    notes = dict.fromkeys(note for section in both if section.title == METHOD for note in section.parts)
    sections = [*(section for section in both if section.title != METHOD), Section(METHOD, list(notes))]
    return Document(first.title, data, sections, list(dict.fromkeys([*first.missed, *second.missed])))


def with_matrix(document: Document, rows: Mapping[str, TransientResult]) -> Document:
    """A transient's document, with the same question's answer from each state."""
    worst = max(rows.values(), key=lambda row: (not row.within_tolerance, row.error))
    tables = [
        table
        for start, row in rows.items()
        for table in chances(row, "State", row.probabilities, f"From {start}")
    ]
    data = {"matrix": {start: row.probabilities for start, row in rows.items()}}
    sections = [Section("From every state", tables), Section(METHOD, accuracy.method(worst))]
    error = {"error": max(row.error for row in rows.values())}
    return joined(document, Document("", data | error, sections, accuracy.missed(worst)))

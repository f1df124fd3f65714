"""Markdown with GitHub's tables."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sojourn._document import Cell, Document, Figures, Part, Report, Table
from sojourn._present import cell_text
from sojourn._present.layout import numeric_columns

# What opens markup anywhere, what makes a link of an address, and what opens a list at the start of a line.
_MARKUP = re.compile(r"[\\`*_\[\]<>|~&#$@]|:(?=//)|(?<=www)\.|^[-+=](?![\d.])")
_LIST_NUMBER = re.compile(r"^(\d+)([.)]\s)")


class Markdown(Report):
    """Headings and tables to paste into a wiki or a ticket."""

    name = "markdown"

    def render(self, document: Document) -> str:
        blocks = [f"# {_escaped(document.title)}"]
        for section in document.sections:
            if parts := [block for part in section.parts if (block := _block(part))]:
                blocks += [f"## {_escaped(section.title)}"] * bool(section.title) + parts
        return "\n\n".join(blocks) + "\n"


def _block(part: Part) -> str:
    if isinstance(part, str):
        return _escaped(part)
    if isinstance(part, Figures):
        return "\n".join(f"- {_escaped(label)}: **{_escaped(cell) or 'n/a'}**" for label, cell in part.rows)
    if isinstance(part, Table):
        rule = _row("---:" if numeric else "---" for numeric in numeric_columns(part))
        header, *rows = (_row(map(_escaped, row)) for row in [part.columns, *part.rows])
        caption = [f"**{_escaped(part.caption)}**", ""] if part.caption else []
        return "\n".join([*caption, header, rule, *rows])
    return ""


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _escaped(cell: Cell) -> str:
    return _LIST_NUMBER.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", cell_text(cell).strip()))

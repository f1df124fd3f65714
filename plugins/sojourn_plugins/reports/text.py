"""Plain text for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from sojourn._document import Document, Figures, Part, Report, Table
from sojourn._present import cell_text, printable
from sojourn._present.layout import numeric_columns

_LINE = 100


class Text(Report):
    """Aligned tables with only the digits that are known."""

    name = "text"

    def render(self, document: Document) -> str:
        title = printable(document.title)
        blocks = [f"{title}\n{'=' * min(_width(title), _LINE)}"]
        for section in document.sections:
            if parts := [lines for part in section.parts if (lines := _lines(part))]:
                body = "\n\n".join("\n".join(f"  {line}".rstrip() for line in lines) for lines in parts)
                blocks.append(f"{printable(section.title)}\n{body}".lstrip("\n"))
        return "\n\n".join(blocks) + "\n"


def _lines(part: Part) -> list[str]:
    if isinstance(part, str):
        return textwrap.wrap(printable(part), _LINE - 2, break_long_words=False, break_on_hyphens=False)
    if isinstance(part, Figures):
        return _aligned([[printable(label), cell_text(cell)] for label, cell in part.rows], [False, False])
    if isinstance(part, Table):
        rows = [[cell_text(cell) for cell in row] for row in [part.columns, *part.rows]]
        rule = ["-" * max(map(_width, column)) for column in zip(*rows, strict=True)]
        caption = [printable(part.caption)] if part.caption else []
        return caption + _aligned([rows[0], rule, *rows[1:]], numeric_columns(part))
    return []


def _aligned(rows: Sequence[Sequence[str]], to_the_right: Sequence[bool]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(text: str, width: int, right: bool) -> str:
        padding = " " * (width - _width(text))
        return padding + text if right else text + padding

    return ["  ".join(map(padded, row, widths, to_the_right)) for row in rows]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)

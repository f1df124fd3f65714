"""A document's charts as one picture."""

from __future__ import annotations

from sojourn._present.plots import picture
from sojourn.plugin import Document, Report


class Svg(Report):
    """The charts as a vector picture."""

    name = "svg"
    pictures = True

    def render(self, document: Document) -> str:
        return picture(document, "svg").decode()


class Png(Report):
    """The charts as a bitmap."""

    name = "png"
    pictures = True

    def render(self, document: Document) -> bytes:
        return picture(document, "png")

"""One page that needs no network."""

from __future__ import annotations

from sojourn.plugin import Document, Report


class Html(Report):
    """One page with charts and drawings, to read, print or send."""

    name = "html"
    pictures = True

    def render(self, document: Document) -> str:
        from sojourn._present.html import page_html

        return page_html(document)

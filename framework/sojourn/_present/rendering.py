"""A document in a format that a report plugin provides."""

from __future__ import annotations

from sojourn import _registry
from sojourn._document import Document, Report


def render(document: Document, format: str) -> str | bytes:
    report: Report = _registry.find("report", format)
    return report.render(document)

"""Strict JSON: an infinite value is the text "inf", an undefined one null."""

from __future__ import annotations

import json

from sojourn._present.data import plain, strict
from sojourn.plugin import Document, Report


class Json(Report):
    """Every figure at full precision, for programs."""

    name = "json"

    def render(self, document: Document) -> str:
        return json.dumps(plain(document.data, strict), indent=2, allow_nan=False) + "\n"

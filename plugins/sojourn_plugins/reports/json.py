"""Strict JSON: an infinite value is the text "inf", an undefined one null."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from sojourn._document import Document, Report


def plain(value: Any) -> Any:
    """The value in the types that JSON has."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return None if math.isnan(value) else str(float(value)) if math.isinf(value) else float(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, int | str) else str(value)


class Json(Report):
    """Every figure at full precision, for programs."""

    name = "json"

    def render(self, document: Document) -> str:
        return json.dumps(plain(document.data), indent=2, allow_nan=False) + "\n"

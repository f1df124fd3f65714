"""A law taken apart into the keys of its table in a model file."""

from __future__ import annotations

from typing import Any

from sojourn._laws.base import Law
from sojourn._laws.reading import values_of
from sojourn._laws.scaled import Scaled
from sojourn._laws.shifted import Shifted
from sojourn._units import convert


def spelled(law: Law) -> tuple[type[Law], dict[str, Any]]:
    """The law's family and its keys. Their values are as the law holds them, inner laws included."""
    if isinstance(law, Scaled):
        family, table = spelled(law.law)
        return family, {**table, "unit": law.unit}
    if isinstance(law, Shifted):
        family, table = spelled(law.law)
        shift = law.shift
        if isinstance(law.law, Scaled):
            shift = convert(float(shift), law.law.model_unit, law.law.unit)
        return family, {**table, "shift": table["shift"] + shift if "shift" in table else shift}
    return type(law), {"dist": law.dist, **(law.to_table() if hasattr(law, "to_table") else values_of(law))}

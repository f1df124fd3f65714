"""What the formats agree on about tables."""

from __future__ import annotations

from sojourn._document import Table


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold numbers, and so are set to the right."""
    return [any(not isinstance(row[k], str | None) for row in table.rows) for k in range(len(table.columns))]

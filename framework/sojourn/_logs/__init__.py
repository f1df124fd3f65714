"""Reading tables and logs as people save them. polars is imported only when one is read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sojourn._logs.layout import Layout

if TYPE_CHECKING:
    from sojourn._logs.stays import Stays
    from sojourn._logs.table import Table

__all__ = ["Layout", "read_stays", "read_table"]


def read_table(source: object, layout: Layout | None = None, *, may_skip: bool = False) -> Table:
    """The table in a file (CSV, TSV, xlsx, Parquet, JSON), a polars or pandas frame, or Python records.

    With `may_skip`, refusals of a row mention --skip-bad-rows.
    """
    from sojourn._logs.sources import open_table

    return open_table(source, layout or Layout(), may_skip=may_skip)


def read_stays(source: object, layout: Layout | None = None) -> Stays:
    """The stays in a log of events, stays or trips. `source` is as for `read_table`, or what that gave."""
    from sojourn._logs.shapes import read_log

    return read_log(source, layout or Layout())

"""Times as the clock shows them, in a model that has a clock."""

from __future__ import annotations

from sojourn._document import Cell, Number
from sojourn._report.inquiry import Inquiry
from sojourn._timetables import clock_text


def _known(inquiry: Inquiry) -> bool:
    return inquiry.process.graph.graph["clock_at_start"] is not None


def _reading(inquiry: Inquiry, time: Number) -> str:
    return clock_text(inquiry.process, time.value or 0.0)


def now(inquiry: Inquiry) -> str:
    return clock_text(inquiry.process, 0.0)


def heading(inquiry: Inquiry) -> list[str]:
    return ["Clock"] if _known(inquiry) else []


def beside(inquiry: Inquiry, time: Number) -> list[Cell]:
    """The cells under a time's column and under `heading`."""
    return [time, _reading(inquiry, time)] if _known(inquiry) else [time]


def remark(inquiry: Inquiry, time: Number) -> str:
    return f" (by {_reading(inquiry, time)})" if _known(inquiry) else ""

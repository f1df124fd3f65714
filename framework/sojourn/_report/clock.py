"""Times as the clock shows them, in a model that says when it starts."""

from __future__ import annotations

import math

from sojourn._blocks.clock import DAY, ClockTime
from sojourn._document import Cell, Number
from sojourn._report.inquiry import Inquiry
from sojourn._units import convert


def _known(inquiry: Inquiry) -> bool:
    return inquiry.model.start_at is not None


def reading(inquiry: Inquiry, time: float) -> str:
    start = ClockTime.parse(str(inquiry.model.start_at))
    seconds = 60 * math.ceil(round(start.seconds + convert(time, inquiry.unit, "s"), 3) / 60)
    return f"{ClockTime(seconds, start.has_weekday)}, day {seconds // DAY - int(start.seconds // DAY) + 1}"


def heading(inquiry: Inquiry) -> list[str]:
    return ["Clock"] if _known(inquiry) else []


def beside(inquiry: Inquiry, time: Number) -> list[Cell]:
    """The cells under a time's column and under `heading`."""
    return [time, reading(inquiry, time.value or 0.0)] if _known(inquiry) else [time]


def remark(inquiry: Inquiry, time: Number) -> str:
    return f" (by {reading(inquiry, time.value or 0.0)})" if _known(inquiry) else ""

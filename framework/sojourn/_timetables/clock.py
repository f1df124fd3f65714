"""Times on a model's axis and on the clock."""

from __future__ import annotations

import math

import numpy as np

from sojourn._blocks.clock import DAY, WEEK, ClockTime
from sojourn._laws.atoms import SAME_TIME
from sojourn._process import Process
from sojourn._types import Floats
from sojourn._units import SECONDS, convert


def clock_text(process: Process, time: float) -> str:
    """Such as "09:00 +1 d" or "Fri 21:00", rounded up to the minute. Empty if the model has no clock."""
    start, has_weekday = process.graph.graph["clock_at_start"], process.graph.graph["has_weekday"]
    if start is None or not math.isfinite(time):
        return ""
    seconds = 60 * math.ceil(round(convert(start + time, process.time_unit, "s"), 3) / 60)
    if has_weekday:
        later, unit = int(round(convert(time, process.time_unit, "s"), 3) // WEEK), "w"
    else:
        later, unit = seconds // DAY, "d"
    return f"{ClockTime(seconds, has_weekday)}" + (f" +{later} {unit}" if later else "")


def between(earlier: Floats | float, later: Floats | float, unit: str) -> Floats:
    """later − earlier, without the rounding that would make a leg of just that length miss its sailing."""
    span = np.subtract(later, earlier)
    tidy = np.round(span * SECONDS[unit], 2) / SECONDS[unit]
    return np.where(np.abs(tidy - span) <= SAME_TIME * np.maximum(np.abs(later), earlier), tidy, span)

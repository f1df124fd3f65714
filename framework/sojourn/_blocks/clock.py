"""Clock times, such as "13:30" and "Fri 21:00", and the timetables made of them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

import attrs

from sojourn._errors import InputError
from sojourn._rules import Departure
from sojourn._units import convert

DAY = 86_400
WEEK = 7 * DAY
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = re.compile(
    r"\s*(?:([a-z]{2,9})\.?,?\s*)?([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?\s*"
)
_DAYS_LATER = re.compile(r"(.*?)\s*(?:([-+][0-9]{1,4})\s*([dw])|,?\s*day\s*([0-9]{1,4}))?\s*", re.DOTALL)


def is_clock(value: object) -> bool:
    return isinstance(value, str) and ":" in value


class ClockTime(NamedTuple):
    """Seconds since midnight or, with a weekday, since Monday 00:00."""

    seconds: float
    has_weekday: bool

    @classmethod
    def parse(cls, text: object) -> ClockTime:
        match = _CLOCK.fullmatch(text.lower()) if isinstance(text, str) else None
        if match:
            seconds = 3600 * int(match[2]) + 60 * int(match[3]) + float(match[4] or 0)
            days = [day for day, name in enumerate(WEEKDAYS) if name.startswith(match[1] or "monday")]
            if days and seconds <= DAY:
                return cls((days[0] * DAY + seconds) % (WEEK if match[1] else DAY), bool(match[1]))
        raise InputError(
            f"cannot read {text!s:.60} as a clock time",
            fix='Write it on the 24-hour clock, as in "13:30" or "Fri 21:00".',
        )

    def place(self, text: str) -> tuple[float, int]:
        """A clock time in the day or the week of this start, and that cycle; 0 if it says which day it is."""
        match = _DAYS_LATER.fullmatch(text)
        assert match
        clock = ClockTime.parse(match[1])
        if clock.has_weekday and not self.has_weekday:
            raise InputError(
                f"{text!r} names a weekday, and the model's `start_at` does not",
                fix='Give the day of the start, as in start_at = "Fri 13:30".',
            )
        midnight = self.seconds // DAY * DAY
        if match[4]:
            return midnight + clock.seconds % DAY + (int(match[4]) - 1) * DAY, 0
        seconds = clock.seconds if clock.has_weekday else midnight + clock.seconds
        if not match[2]:
            return seconds, WEEK if clock.has_weekday else DAY
        seconds += WEEK * (clock.has_weekday and seconds < self.seconds)
        return seconds + int(match[2]) * (WEEK if match[3] == "w" else DAY), 0

    def seconds_until(self, text: str) -> float:
        """A clock time is the first such after this start, unless it says which day it is on."""
        seconds, cycle = self.place(text)
        left = seconds - self.seconds
        if left < 0 and not cycle:
            raise InputError("this is before the start", fix="Give a later day, as in '18:00 +1 d'.")
        return (left % cycle or cycle) if cycle else left

    def __str__(self) -> str:
        minutes, seconds = divmod(round(self.seconds, 9) % (WEEK if self.has_weekday else DAY), 60)
        day, minute = divmod(int(minutes), 1440)
        text = f"{minute // 60:02}:{minute % 60:02}"
        if seconds:
            text += f":{seconds:012.9f}".rstrip("0").rstrip(".")
        return f"{WEEKDAYS[day][:3].title()} {text}" if self.has_weekday else text


class ClockReader:
    def read(self, value: object, unit: str | None = None) -> str:
        text = value.isoformat() if isinstance(value, datetime.time) else value
        ClockTime.parse(text)
        return str(text)


CLOCK = ClockReader()


@attrs.define
class Clock:
    """Ties clock times to a model's time axis."""

    unit: str
    start: ClockTime | None
    assumed_midnight: bool = False

    def departure(self, departures: Iterable[object], cutoff: float, missed: bool) -> Departure:
        times = [ClockTime.parse(text) for text in departures]
        cycle = WEEK if any(time.has_weekday for time in times) else DAY
        if cycle == WEEK and not (self.start and self.start.has_weekday):
            raise InputError(
                "the timetable names weekdays, and the model's `start_at` does not",
                fix='Give the day of the start, as in start_at = "Fri 13:30".',
            )
        if self.start is None:
            self.start, self.assumed_midnight = ClockTime(0.0, False), True
        after_start = {
            round(time.seconds + day - self.start.seconds, 9) % cycle
            for time in times
            for day in ((0,) if time.has_weekday else range(0, cycle, DAY))
        }
        on_axis = tuple(convert(seconds, "s", self.unit) for seconds in sorted(after_start))
        return Departure(on_axis, float(convert(cycle, "s", self.unit)), float(cutoff), missed)

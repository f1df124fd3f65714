"""Dates and times of day in any usual spelling.

Cells are grouped by their pattern (the text with every digit made 0). Each pattern is matched once,
and its fields are then cut from all its cells at once.
"""

from __future__ import annotations

import re
import unicodedata
import zoneinfo

import attrs
import numpy as np
import polars as pl

from sojourn._logs.quantities import floats
from sojourn._types import Floats

SECOND = 1e6
DAY = 86_400 * SECOND

_MONTHS = (
    "january januar janvier enero gennaio januari styczen stycznia",
    "february februar fevrier febrero febbraio februari luty lutego",
    "march marz mrz mars marzo maart mrt marzec marca",
    "april avril abril aprile kwiecien kwietnia",
    "may mai mayo maggio mei maja",
    "june juni juin junio giugno czerwiec czerwca",
    "july juli juillet julio luglio lipiec lipca",
    "august aout agosto augustus augusti sierpien sierpnia",
    "september septembre septiembre settembre wrzesien wrzesnia",
    "october oktober octobre octubre ottobre pazdziernika",
    "november novembre noviembre listopada",
    "december dezember decembre diciembre dicembre grudzien grudnia",
)
# Hours east of Greenwich. Abbreviations with several meanings (CST, IST, BST) are left to --time-zone.
_OFFSETS = "z0 utc0 gmt0 wet0 west1 cet1 mez1 cest2 mesz2 eet2 eest3 jst9 est-5 edt-4 mst-7 mdt-6 pst-8 pdt-7"
_ZONES = {name: int(hours) for name, hours in re.findall(r"([a-z]+)(-?\d)", _OFFSETS)}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[^\W\d_]{3,12})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>0000|00)"
_TIME = (
    r"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:](?P<fraction>0{1,9}))?)?"
    r"|(?= ?[ap]\.?m))"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r"(?: ?(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
    r"(?: ?[(\[]?(?P<zone>[a-z][a-z_/ ]*)[)\]]?)?"
)
_FORMS = [
    re.compile(_WEEKDAY + date + rf"(?:(?:t|,? +(?:at |- )?|[_:]){_TIME}{_ZONE}|z)?")
    for date in (
        r"(?P<year>0000) ?[-/.年년] ?(?P<month>00?) ?[-/.月월] ?(?P<day>00?)[日일.]?",
        r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<next>00?)[-/.] ?" + _YEAR,
        rf"{_DAY}(?:[-/ ]| of | de )?{_NAME}(?:[-/ ]|, | de )?{_YEAR}",
        rf"{_NAME}[-/ ]+{_DAY}(?:[-/ ]|, ?){_YEAR}",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
    )
] + [
    re.compile(rf"{_WEEKDAY}{_NAME} +{_DAY} {_TIME}{_ZONE} (?P<year>0000)"),
    re.compile(
        r"(?P<year>0000)(?P<month>00)(?P<day>00)"
        rf"(?:[t _]?(?P<hour>00):?(?P<minute>00)(?::?(?P<second>00)(?:\.(?P<fraction>0{{1,9}}))?)?{_ZONE})?"
    ),
]
_FIELDS = (
    "year",
    "month",
    "day",
    "first",
    "next",
    "hour",
    "minute",
    "second",
    "fraction",
    "zone_hour",
    "zone_minute",
)
_MOST_PATTERNS = 20_000
_SLICE = 100_000


@attrs.frozen
class Dates:
    """Cells as microseconds since 1970 on their own clocks; NaN where a cell is no date."""

    readings: dict[str, Floats]
    """By order of day and month. There is one reading, under "", if no cell leaves the order open."""
    offset: Floats
    """Microseconds east of Greenwich, or NaN."""
    zones: dict[str, list[np.ndarray]]
    """The indices of the cells that have no offset, by the name of their zone ("" for none)."""
    dotted: bool
    """Whether all dates of open order are written 01.02.2025."""


def _month(name: str) -> float:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    found = [at for at, names in enumerate(_MONTHS, 1) if len(plain) > 2 and f" {plain}" in f" {names}"]
    return found[0] if len(found) == 1 else np.nan


def _match(pattern: str | None) -> re.Match[str] | None:
    if pattern is None or len(pattern) > 100:
        return None
    return next(filter(None, (form.fullmatch(pattern) for form in _FORMS)), None)


def _patterns(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    if text.str.contains(r"[^ -~]|  ").any():
        text = text.str.normalize("NFKC").str.replace_all(r"\s+", " ")
    text = text.str.to_lowercase().str.strip_prefix("'")
    return text, text.str.replace_many(list("123456789"), ["0"] * 9)


def are_dates(text: pl.Series) -> bool:
    """Whether most cells are dates. Bare digits count only if they make a date of our times."""
    present = text.drop_nulls()
    sample = present.gather_every(len(present) // 100 + 1)
    if not sample.str.contains(r"\d.*\d.*\d").any():
        return False
    readings = np.array(list(parse(sample).readings.values()))
    recent = (readings > 0) & (readings < 100 * 365 * DAY)
    digits = sample.str.contains(r"^\d+$").to_numpy()
    return bool(2 * np.where(digits, recent, np.isfinite(readings)).any(axis=0).sum() > len(sample))


def _midnight(year: Floats, month: Floats, day: Floats) -> Floats:
    valid = (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = ((months + ahead).astype("M8[M]").astype("M8[D]").astype(float) for ahead in (0, 1))
    return np.where(valid & (day <= following - first), (first + day - 1) * DAY, np.nan)


def _century(year: Floats) -> Floats:
    return np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)


def _time_of_day(fields: dict[str, Floats], half: str | None, decimals: int) -> Floats | float:
    if "hour" not in fields:
        return 0.0
    hour, minute, second = fields["hour"], fields.get("minute", 0.0), fields.get("second", 0.0)
    valid = (
        (hour <= (12 if half else 24))
        & (minute < 60)
        & (second <= 60)
        & ((hour < 24) | (minute + second == 0))
    )
    if half:
        hour = hour % 12 + 12 * (half == "p")
    fraction = np.round(fields.get("fraction", 0.0) * 10.0 ** (6 - decimals))
    return np.where(valid, ((hour * 60 + minute) * 60 + second) * SECOND + fraction, np.nan)


def parse(text: pl.Series) -> Dates:
    """In slices, to bound the memory."""
    starts = range(0, max(len(text), 1), _SLICE)
    parts = [_parse(text.slice(start, _SLICE)) for start in starts]
    orders = dict.fromkeys(order for part in parts for order in part.readings if order) or {"": None}
    readings = {
        order: np.concatenate(
            [part.readings.get(order, next(iter(part.readings.values()))) for part in parts]
        )
        for order in orders
    }
    zones: dict[str, list[np.ndarray]] = {}
    for start, part in zip(starts, parts, strict=True):
        for zone, indices in part.zones.items():
            zones.setdefault(zone, []).extend(at + start for at in indices)
    return Dates(
        readings, np.concatenate([part.offset for part in parts]), zones, all(part.dotted for part in parts)
    )


def _parse(text: pl.Series) -> Dates:
    text, patterns = _patterns(text)
    groups = (
        pl.DataFrame({"pattern": patterns})
        .with_row_index()
        .group_by("pattern", maintain_order=True)
        .agg("index")
    )
    fixed, offset = np.full(len(text), np.nan), np.full(len(text), np.nan)
    readings: dict[str, Floats] = {}
    zones: dict[str, list[np.ndarray]] = {}
    dotted, matched = True, 0
    for number, pattern in enumerate(groups["pattern"]):
        if not (match := _match(pattern)) or (matched := matched + 1) > _MOST_PATTERNS:
            continue
        indices = groups["index"][number]
        at, cells, found = indices.to_numpy(), text.gather(indices), match.groupdict()
        fields = {
            name: floats(cells.str.slice(match.start(name), len(found[name])))
            for name in _FIELDS
            if found.get(name)
        }
        clock = _time_of_day(fields, found.get("half"), len(found["fraction"] or ""))
        year = _century(fields["year"]) if len(found["year"]) == 2 else fields["year"]
        if "first" in fields:
            one, two = fields["first"], fields["next"]
            orders = {"day-first": (year, two, one), "month-first": (year, one, two)}
            if len(found["year"]) == 2:
                orders["year-first"] = (_century(one), two, fields["year"])
            for order, parts in orders.items():
                if order not in readings:
                    readings[order] = np.full(len(text), np.nan)
                readings[order][at] = _midnight(*parts) + clock
            dotted &= found["mark"] == "."
        else:
            month = np.full(len(at), _month(found["name"])) if found.get("name") else fields["month"]
            fixed[at] = _midnight(year, month, fields["day"]) + clock
        zone = (found["zone"] or "").strip()
        if found["sign"]:
            minutes = fields["zone_hour"] * 60 + fields.get("zone_minute", 0.0)
            offset[at] = minutes * 60 * SECOND * (1 if found["sign"] == "+" else -1)
        elif zone in _ZONES:
            offset[at] = _ZONES[zone] * 3600 * SECOND
        else:
            zones.setdefault(zone, []).append(at)
    readings = {order: np.fmax(reading, fixed) for order, reading in readings.items()}
    return Dates(readings or {"": fixed}, offset, zones, dotted)


def zone_named(name: str) -> str | float | None:
    """A time zone's proper name, or its fixed offset in microseconds."""
    wanted = name.strip().casefold()
    if match := re.fullmatch(r"(?:utc|gmt)?([-+])([01]?\d)(?::?([0-5]\d))?", wanted):
        return (int(match[2]) * 60 + int(match[3] or 0)) * 60 * SECOND * (1 if match[1] == "+" else -1)
    known = {
        zone.casefold(): zone
        for zone in zoneinfo.available_timezones()
        if zone not in ("localtime", "Factory")
    }
    return known.get(wanted, _ZONES[wanted] * 3600 * SECOND if wanted in _ZONES else None)


def universal(local: Floats, zone: str | float) -> Floats:
    """Times in `zone` as universal time; NaN for those that its clocks skipped or showed twice."""
    if not isinstance(zone, str):
        return local - zone
    times = pl.Series(local, nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("us"))
    return floats(times.dt.replace_time_zone(zone, ambiguous="null", non_existent="null").dt.epoch("us"))

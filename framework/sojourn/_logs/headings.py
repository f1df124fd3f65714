"""What a column's heading says: the part it plays in a log, and its unit."""

from __future__ import annotations

import re
import unicodedata

from sojourn._units import SECONDS, UNITS

_MORE_UNITS = {
    0.001: "ms msec millis millisecond milliseconds",
    1: "secs",
    7 * SECONDS["d"]: "wk wks week weeks",
    SECONDS["y"] / 12: "month months",
    SECONDS["y"]: "yrs",
}
UNIT_SECONDS: dict[str, float] = {
    **{spelling: float(SECONDS[unit]) for spelling, unit in UNITS.items()},
    **{
        spelling: float(seconds)
        for seconds, spellings in _MORE_UNITS.items()
        for spelling in spellings.split()
    },
}

ENTITIES = (
    "entity subject patient vehicle truck lorry car bus train wagon vessel ship aircraft shipment container "
    "trip order parcel machine asset unit device node server host equipment case item history run serial"
)

# For each part, its spellings from the surest down. Those within one text are equally sure.
_PARTS = {
    "state": (
        "state newstate statename",
        "status phase stage activity mode condition",
        "event eventtype eventname",
    ),
    "time": ("time timestamp datetime eventtime ts t at when entered enteredat changedat", "date eventdate"),
    "until": ("until watcheduntil observeduntil censoredat",),
    "from": ("from fromstate statefrom stateh fromstatus oldstate previousstate", "source origin departing"),
    "to": ("to tostate stateto statej tostatus next nextstate newstate", "target destination arriving"),
    "duration": (
        "duration sojourn sojourntime holdingtime dwell dwelltime timeinstate timespent",
        "stay elapsed",
    ),
    "begin": (
        "begin start tstart begintime starttime begindate startdate started startedat entry entered since",
    ),
    "end": ("end stop tstop endtime stoptime enddate ended endedat finish finished finishedat exit left",),
    "status": ("status censored iscensored observed", "event delta"),
}
SPELLINGS_OF = {part: tuple(rank.split() for rank in ranks) for part, ranks in _PARTS.items()}
_KNOWN = {
    "id",
    *ENTITIES.split(),
    *(name for ranks in _PARTS.values() for rank in ranks for name in rank.split()),
}


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[^\W_]+", spaced.casefold())


def key(heading: str) -> str:
    """The heading with no letter case, spacing or punctuation."""
    return "".join(words(heading))


def unit_seconds(heading: str, *, surely: bool = False) -> float | None:
    """The length of the unit in `years`, `time_h` or `Wait (min)`. With `surely`, `leg_d` has none."""
    *before, last = words(heading) or [""]
    if not heading.rstrip().endswith((")", "]")):
        if not before and len(last) == 1:
            return None
        if surely and (len(last) == 1 or last in ("second", "day")):
            return None
    return UNIT_SECONDS.get(last)


def stem(heading: str) -> str:
    """The key without a unit or a remark in brackets."""
    parts = words(re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", heading))
    if len(parts) > 1 and (parts[-1] in UNIT_SECONDS or parts[-1] == "utc"):
        parts = parts[: -2 if len(parts) > 2 and parts[-2] == "in" else -1]
    return "".join(parts)


def is_known(heading: str) -> bool:
    return key(heading) in _KNOWN or stem(heading) in _KNOWN

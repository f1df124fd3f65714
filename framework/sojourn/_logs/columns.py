"""Which column plays which part. Flags come first; the rest is taken only where it is obvious."""

from __future__ import annotations

import numpy as np
import polars as pl

from sojourn._errors import InputError, located
from sojourn._logs import headings, status, times
from sojourn._logs.quantities import holds_units, roughly
from sojourn._logs.table import Table

Columns = dict[str, str]
"""Headings by part, which is named like its flag."""

_ID_WORDS = ("id", "no", "nr", "number", "name", "code")
_SHAPES = (
    "Name them: --state and --time for events; --from, --to and --duration (or --begin and --end) for stays; "
    "--stages for one trip a row."
)


class _Finder:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.found: Columns = {}
        self.declined: set[str] = set()
        for part, name in table.layout.parts().items():
            if name.casefold() in ("none", "") and not table.find(name):
                self.declined.add(part)
                continue
            with located(f"--{part}"):
                column = table.column(name)
            if twin := next((other for other, taken in self.found.items() if taken == column), None):
                raise InputError(
                    f"--{twin} and --{part} both name '{column}'", fix="Give each its own column."
                )
            self.found[part] = column

    def free(self) -> list[str]:
        until = self.table.layout.until
        taken = {*self.found.values(), self.table.find(until) if isinstance(until, str) else None}
        return [name for name in dict.fromkeys(self.table.columns) if name and name not in taken]

    def seek(self, part: str, spelt_as: str = "", *, needed: bool = True, surely: bool = False) -> bool:
        """Whether `part` has a column, now that one has been looked for."""
        if part in self.found or part in self.declined:
            return part in self.found
        for spellings in headings.SPELLINGS_OF[spelt_as or part][: 1 if surely else None]:
            matches = [name for name in self.free() if headings.key(name) in spellings]
            matches = matches or [name for name in self.free() if headings.stem(name) in spellings]
            if matches and "date" in spellings:
                matches += [
                    name
                    for name in self.free()
                    if name not in matches and times.holds_dates(self.table, name)
                ]
            if len(matches) > 1:  # A date and its time of day are one column.
                clocks = (name for name in matches if times.is_time_of_day(self.table.text(name)))
                days = {times.days_beside(self.table, name) for name in clocks}
                matches = [name for name in matches if name not in days]
            if matches and (needed or len(matches) == 1):
                return self.take(part, matches)
        return False

    def take(self, part: str, matches: list[str]) -> bool:
        if len(matches) > 1:
            raise InputError(
                f"both '{matches[0]}' and '{matches[1]}' could be meant", fix=f"Name one with --{part}."
            )
        if matches:
            self.found[part] = matches[0]
        return bool(matches)

    def seek_unit(self, part: str) -> bool:
        """A column such as `years` or `wait_min`."""
        if part in self.declined:
            return False
        return self.take(part, [name for name in self.free() if headings.unit_seconds(name, surely=True)])

    def lacking(self, what: str) -> InputError:
        shown = [name for name in self.table.columns if name]
        among = ", ".join(shown[:20]) + ", ..." * (len(shown) > 20)
        return InputError(f"cannot tell which columns hold {what}, among: {among:.600}", fix=_SHAPES)


def find_columns(table: Table) -> Columns:
    """Events have `state` and `time`. Stays have `from`, and `duration` or `begin` and `end`."""
    finder = _Finder(table)
    found = finder.found
    as_events = {"state", "time"} <= found.keys() or (
        "time" in found
        and not found.keys() & {"from", "to", "duration", "begin", "end"}
        and not _has_moves(table)
    )
    if as_events and (extra := sorted(found.keys() - {"id", "state", "time"})):
        raise InputError(f"--{extra[0]} is for stays, but --state and --time are for events", fix=_SHAPES)
    if as_events or not _seek_stays(finder):
        if not (
            finder.seek("state")
            and (finder.seek("time") or finder.seek("time", "begin") or finder.seek_unit("time"))
        ):
            raise finder.lacking("the states and the times")
        if table.layout.until is None:
            finder.seek("until")
    _seek_id(finder, needed="to" not in found)
    if "to" in found and "time" in found:
        _settle_time(finder)
    if "from" in found and "status" not in found:
        _seek_status(finder)
    return found


def _has_moves(table: Table) -> bool:
    stems = {form(name) for name in table.columns for form in (headings.key, headings.stem)}
    return all(stems & set(headings.SPELLINGS_OF[part][0]) for part in ("from", "to"))


def _seek_stays(finder: _Finder) -> bool:
    """Whether the log is one of stays. If not, `finder.found` is left as it was."""
    found = finder.found
    given = dict(found)
    asked_for_stays = bool(given.keys() - {"id", "state", "time"})
    has_states = _seek_states(finder)
    if not (has_states and _seek_lengths(finder)):
        if asked_for_stays or "to" in found:
            raise finder.lacking("the durations" if has_states else "the states")
        found.clear()
        found.update(given)
        return False
    if "time" in found and "begin" in found:
        if found.keys() & {"duration", "end"}:
            raise InputError("--time has no use beside the beginning of a stay", fix=_SHAPES)
        found["duration"] = found.pop("time")
    elif "time" in found and found.keys() & {"duration", "end"}:
        found["begin"] = found.pop("time")
    elif "to" not in found:
        finder.seek("begin", "time", needed=False)
    return True


def _seek_states(finder: _Finder) -> bool:
    found, table = finder.found, finder.table
    if {"state", "from"} <= found.keys():
        raise InputError("--state and --from both name the state stayed in", fix="Give one of them.")
    if not found.keys() & {"from", "to", "begin", "end"} and _has_moves(table):
        _seek_from_and_to(finder)
    if "state" in found:
        found["from"] = found.pop("state")
        finder.seek("to", surely=True)
        return True
    # Beside a column of states, "origin" and "destination" are places.
    spellings = {name for rank in headings.SPELLINGS_OF["state"] for name in rank}
    named = (name for name in finder.free() if headings.stem(name) in spellings)
    has_state = any(headings.stem(name) == "state" or not status.are_marks(table, name) for name in named)
    if not (finder.seek("from", surely=has_state) or finder.seek("from", "state")):
        return False
    finder.seek("to", surely=has_state)
    return True


def _seek_from_and_to(finder: _Finder) -> None:
    """Columns headed so may hold states, times or places."""
    found, table = finder.found, finder.table
    if not finder.seek("from") & finder.seek("to"):
        return
    rival = next((name for name in finder.free() if headings.stem(name) == "state"), None)
    numbered = "state" in found and np.isfinite(roughly(table, found["from"])).any()
    if numbered or times.holds_dates(table, found["from"]):
        found["begin"], found["end"] = found.pop("from"), found.pop("to")
    elif "state" in found:
        del found["from"], found["to"]
        finder.declined.add("to")
    elif rival:
        raise InputError(
            f"the states could be in '{rival}', or in '{found['from']}' and '{found['to']}'", fix=_SHAPES
        )


def _seek_lengths(finder: _Finder) -> bool:
    found = finder.found
    named = bool(found.keys() & {"begin", "end"})
    timed = "duration" in found or (not {"begin", "end"} <= found.keys() and finder.seek("duration"))
    spanned = finder.seek("begin", needed=not timed) & finder.seek("end", needed=not timed)
    if spanned and not timed and not named:
        # A column such as `years` is the same again, but names the unit.
        units = [name for name in finder.free() if headings.key(name) in headings.UNIT_SECONDS]
        if len(units) == 1 and _is_difference(finder.table, units[0], found["begin"], found["end"]):
            found["duration"] = units[0]
    if timed or spanned:
        return True
    if "to" in found:
        return finder.seek("time", surely=True) or finder.seek_unit("duration")
    return "end" in found and ("time" in found or finder.seek("begin", "time"))


def _is_difference(table: Table, column: str, begin: str, end: str) -> bool:
    with np.errstate(all="ignore"):
        length = roughly(table, end) - roughly(table, begin)
        return bool(np.isclose(roughly(table, column), length, rtol=1e-6).mean() > 0.5)


def _settle_time(finder: _Finder) -> None:
    """Beside `from` and `to`, `time` is the length of the stay or else the moment of the move."""
    table, found = finder.table, finder.found
    column = found.pop("time")
    if times.holds_dates(table, column):
        found.update(state=found.pop("to"), time=column)
        del found["from"]
        _seek_id(finder, needed=True)
        return
    values = roughly(table, column)

    entity = (
        table.tidy(found["id"]).rank("dense").fill_null(0).to_numpy()
        if "id" in found
        else np.zeros(len(table))
    )
    order = np.argsort(entity, kind="stable")
    steps = np.diff(values[order])[np.diff(entity[order]) == 0]
    if (steps > 0).sum() >= 5 and (steps > 0).sum() > 20 * (steps < 0).sum():
        cause = f"'{column}' only rises, so it may be the moment of each move and not the length of a stay"
        fix = f"Pass --duration '{column}', or for moments --state '{found['to']}' --time '{column}'."
        raise InputError(cause, fix=fix)
    found["duration"] = column


def _seek_status(finder: _Finder) -> None:
    table = finder.table
    if "status" in finder.declined:
        return
    if finder.seek("status") and not status.are_marks(table, finder.found["status"]):
        column = finder.found.pop("status")
        table.note(f"The column '{column}' does not hold 0 and 1, so it is not taken as --status.")
    unclear = [name for name in finder.free() if headings.key(name) in ("cens", "censor", "censoring")]
    if unclear and "status" not in finder.found:
        cause = f"a 1 in '{unclear[0]}' may mark a censored stay or a finished one"
        fix = (
            f"Pass --status {unclear[0]} if 1 is finished; head it 'censored' if not; or pass --status none."
        )
        raise InputError(cause, fix=fix)


def _id_rank(name: str) -> int | None:
    key = headings.key(name)
    if key in ("id", "entity", "entityid"):
        return 0
    if any(key.removesuffix(word) in headings.ENTITIES.split() for word in _ID_WORDS):
        return 1
    return 2 if headings.words(name)[-1:] == ["id"] else None


def _seek_id(finder: _Finder, *, needed: bool) -> None:
    """Where a stay's end is found in its entity's next row, a wrong or absent id would spoil every stay."""
    table = finder.table
    if "id" in finder.found or "id" in finder.declined:
        return
    repeating = [
        name
        for name in finder.free()
        if _id_rank(name) is not None
        and table.tidy(name).n_unique() < len(table)
        and not (headings.key(name) == "unit" and holds_units(table, name))
    ]
    best = min((_id_rank(name) or 0 for name in repeating), default=None)
    matches = [name for name in repeating if _id_rank(name) == best]
    if len(matches) > 1:
        # A name and a number for the same vehicles leave nothing to choose.
        both = pl.DataFrame({name: table.tidy(name) for name in matches})
        if {ids.n_unique() for ids in both} == {both.n_unique()}:
            matches = matches[:1]
    if needed or (len(matches) == 1 and best != 2):
        finder.take("id", matches)
    elif len(matches) > 1:
        table.note(f"Took neither '{matches[0]}' nor '{matches[1]}' as the entity; --id names one.")
    if needed and "id" not in finder.found:
        joined = ("date", "day", "datum", "data")
        others = (name for name in finder.free() if headings.key(name) not in joined)
        maybe = next(
            (name for name in others if 1 < table.tidy(name).drop_nulls().n_unique() < len(table)), None
        )
        if maybe:
            fix = f"Name it, as in --id '{maybe}', or pass --id none if all rows are of one entity."
            raise InputError("cannot tell which column says whose row each is", fix=fix)

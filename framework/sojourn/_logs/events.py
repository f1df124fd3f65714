"""One row an event: an entity enters a state at a time."""

from __future__ import annotations

import numpy as np
import polars as pl

from sojourn._logs import names, ties, times
from sojourn._logs.assembly import Draft, finish, note_rows, same_as_previous
from sojourn._logs.columns import Columns
from sojourn._logs.quantities import floats
from sojourn._logs.stays import CENSORED, Stays
from sojourn._logs.table import Table, counted
from sojourn._types import Bools, Floats, Ints
from sojourn._units import SECONDS

_UNKNOWN = -1


def read_events(table: Table, columns: Columns) -> Stays:
    entity = names.entity_codes(table, columns.get("id"))
    (state,), states = names.state_codes(table, [table.tidy(columns["state"])])
    table.require(state != names.MISSING, columns["state"])
    clock = times.moments(table, [columns["time"]], columns.get("until", table.layout.until))
    time = clock.columns[0]
    table.require(np.isfinite(time), columns["time"])
    if not clock.dated and times.is_time_of_day(table.text(columns["time"])):
        _refuse_midnight(table, columns["time"], entity, time * SECONDS[clock.unit])
    until = None if clock.until is None else _until(table, entity, clock.until)
    late = np.zeros(len(table), dtype=bool) if until is None else time > until
    table.reject(late, "the event comes after --until", column=columns["time"], fix="Give a later --until.")

    index = np.flatnonzero(~table.bad)
    if index.size:
        index = ties.in_order(table, index, entity, state, time)
    if table.bad.any():
        index, time = _with_holes(table, index, entity, time, late)
    state = np.where(table.bad, _UNKNOWN, state)

    follows = same_as_previous(entity[index])
    is_last = ~np.roll(follows, -1)
    marked = follows & is_last & np.isin(state[index], names.censoring_marks(states))
    repeated = same_as_previous(entity[index], state[index]) | marked
    sentence = "Merged {} into the stay before, whose state it repeats."
    note_rows(table, index[repeated & ~is_last & ~table.bad[index]], sentence, "event")
    last_seen = np.full(entity.max() + 1, np.nan)
    last_seen[entity[index[is_last]]] = time[index[is_last]]
    if until is not None:
        until[np.isin(entity, entity[index[marked]])] = np.nan

    index = index[~repeated]
    entity, source, begin = entity[index], state[index], time[index]
    ended = np.roll(same_as_previous(entity), -1)
    target = np.where(ended, np.roll(source, -1), CENSORED)
    watched = last_seen[entity] if until is None else np.fmax(until[index], last_seen[entity])
    draft = Draft(
        entity, source, target, clock.between(begin, np.where(ended, np.roll(begin, -1), watched)), index
    )
    known = source != _UNKNOWN
    cut = known & ended & (target == _UNKNOWN)
    note_rows(table, index[cut], "Left out {} that ran into a skipped row.", "stay")
    keep = known & ~cut & (ended | _open_stays(table, draft, known & ~ended, source[ended & known], states))
    return finish(table, draft.take(keep), states, clock.unit, "events")


def _open_stays(table: Table, draft: Draft, last: Bools, left: Ints, states: list[str]) -> Bools:
    """Which of the entities' last stays are kept, as censored."""
    absorbed = last & ~np.isin(draft.source, left)
    if absorbed.any():
        ends = ", ".join(f"'{states[code]}'" for code in np.unique(draft.source[absorbed])[:5])
        table.note(f"No event follows {ends}, so histories end there ({int(absorbed.sum()):,} of them).")
    censored = last & ~absorbed & (draft.duration > 0)
    if censored.any():
        table.note(f"Censored {counted(int(censored.sum()), 'last stay')} where watching ended.")
    if unseen := int((last & ~absorbed & ~censored).sum()):
        advice = " --until says when watching ended; without it long stays are under-counted."
        advice *= table.layout.until is None
        table.note(f"Left out {counted(unseen, 'last stay')} of which only the beginning is known.{advice}")
    return censored


def _until(table: Table, entity: Ints, until: Floats) -> Floats:
    """Each row's end of watching: the latest that any row of its entity gives."""
    latest = np.full(entity.max() + 2, np.nan)
    np.fmax.at(latest, entity, until)
    return latest[entity]


def _with_holes(table: Table, index: Ints, entity: Ints, time: Floats, late: Bools) -> tuple[Ints, Floats]:
    """Put skipped rows back as holes, lest the stays on both sides be taken for one long one."""
    way = ties.direction(entity[index], time[index])
    rank = np.full(len(table), np.nan)
    rank[index] = np.arange(len(index))
    time = np.where(late, np.nan, time)
    if way:
        rows = pl.DataFrame({"entity": entity, "time": time, "rank": rank}).fill_nan(None)
        filled = rows.select(
            pl.col("time", "rank").fill_null(strategy="forward" if way > 0 else "backward").over("entity")
        )
        time, rank = floats(filled["time"]), floats(filled["rank"])
    index = np.flatnonzero(np.isfinite(time) & (entity != names.MISSING) & ~late)
    return index[np.lexsort((table.bad[index], rank[index], time[index], entity[index]))], time


def _refuse_midnight(table: Table, column: str, entity: Ints, seconds: Floats) -> None:
    order = np.argsort(entity, kind="stable")
    steps = np.diff(seconds[order], prepend=np.nan) * ties.direction(entity, seconds)
    back = same_as_previous(entity[order]) & (steps < -SECONDS["d"] / 2)
    if back.any():
        cause = "times of day run past midnight, and there is no date"
        raise table.fault(int(order[back.argmax()]), cause, column=column, fix="Add a column headed 'date'.")

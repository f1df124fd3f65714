"""One row a trip, with a column per stage."""

from __future__ import annotations

import numpy as np

from sojourn._errors import InputError, located
from sojourn._logs import headings, times
from sojourn._logs.assembly import Draft, finish, same_as_previous
from sojourn._logs.stays import Stays
from sojourn._logs.table import Table, counted
from sojourn._types import Floats


def read_trips(table: Table) -> Stays:
    stages = list(table.layout.stages)
    with located("--stages"):
        columns = [table.column(stage) for stage in stages]
        if len(set(columns)) < len(columns):
            raise InputError("a column is listed twice", fix="List each stage once.")
    table.notes.insert(0, f"Read one trip a row, with the stages {', '.join(columns)}.")
    if any(times.holds_dates(table, column) for column in columns):
        lengths, unit = _between_milestones(table, columns)
        stages.pop()
    else:
        lengths, unit = _lengths(table, columns)
    if "done" in stages:
        raise InputError("'done' is where the last stage leads", fix="Rename that column.", key="--stages")
    made = np.isfinite(lengths)
    table.reject(made.sum(axis=1) == 0, "no stage has a value", fix="Fill them in.")
    if passed := int((~made[~table.bad]).sum()):
        table.note(f"Passed over {counted(passed, 'stage')} with no value, as not made.")
    for stage_name in np.array(stages)[~made.any(axis=0)]:
        table.note(f"No trip has a value for '{stage_name}', so it is no state.")
    made[table.bad] = False
    duration = lengths[made]
    del lengths  # A million trips are many millions of stays.
    trip = np.repeat(np.arange(len(table), dtype=np.int32), made.sum(axis=1))
    stage = np.broadcast_to(np.arange(len(stages), dtype=np.int32), made.shape)[made]
    target = np.where(np.roll(same_as_previous(trip), -1), np.roll(stage, -1), len(stages))
    return finish(table, Draft(trip, stage, target, duration, trip), [*stages, "done"], unit, "trips")


def _lengths(table: Table, columns: list[str]) -> tuple[Floats, str]:
    own = [headings.unit_seconds(column) for column in columns]
    if not all(own):
        own = [headings.unit_seconds(column, surely=True) for column in columns]
    if any(own) and not all(own) and not table.layout.time_unit:
        cause = f"the column '{columns[own.index(None)]}' names no unit, but others do"
        raise InputError(cause, fix="Give it with --time-unit.")
    unit = times.model_unit(table, next(filter(None, own), None))
    lengths = np.empty((len(table), len(columns)))
    for at, column in enumerate(columns):
        lengths[:, at] = times.lengths(table, column, own[at], unit)
        table.reject(lengths[:, at] < 0, "the duration is negative", column=column, fix="Correct it.")
    return lengths, unit


def _between_milestones(table: Table, columns: list[str]) -> tuple[Floats, str]:
    if len(columns) < 2:
        raise InputError(
            "one column of dates gives no duration", fix="List the next one too.", key="--stages"
        )
    clock = times.moments(table, columns)
    table.note(f"Each stage lasts from its date to the next one, and the trip is done at '{columns[-1]}'.")
    end = clock.columns[-1]
    table.require(np.isfinite(end), columns[-1])
    lengths = np.empty((len(table), len(columns) - 1))
    for at in reversed(range(len(columns) - 1)):
        begin = clock.columns[at]
        lengths[:, at] = clock.between(begin, end)
        cause = "the duration is negative, as the next stage begins earlier"
        table.reject(
            lengths[:, at] < 0, cause, column=columns[at], fix="Correct it, or the order of --stages."
        )
        end = np.where(np.isnan(begin), end, begin)
    return lengths, clock.unit

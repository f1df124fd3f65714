"""One row a stay, or one row per possible move of a stay."""

from __future__ import annotations

import attrs
import numpy as np
import polars as pl

from sojourn._logs import names, status
from sojourn._logs.assembly import Draft, finish, note_rows, same_as_previous
from sojourn._logs.chains import chained
from sojourn._logs.columns import Columns
from sojourn._logs.spell_times import Timing, read_timing
from sojourn._logs.stays import CENSORED, Stays
from sojourn._logs.table import Table, counted
from sojourn._types import Bools, Ints


def read_spells(table: Table, columns: Columns) -> Stays:
    linked = "id" in columns or "to" not in columns
    entity = names.entity_codes(table, columns.get("id")) if linked else np.arange(len(table))
    written = (
        table.tidy(columns["to"]) if "to" in columns else pl.Series([None] * len(table), dtype=pl.String)
    )
    (source, target), states = names.state_codes(table, [table.tidy(columns["from"]), written])
    table.require(source != names.MISSING, columns["from"])
    timing = read_timing(table, columns, entity)
    made = (
        status.moves_made(table, columns["status"])
        if "status" in columns
        else np.ones(len(table), dtype=bool)
    )

    index = None
    if "status" in columns and "to" in columns:
        keys = {"duration": timing.duration, "begin": np.nan_to_num(timing.begin)}
        index = status.one_row_a_stay(
            table, keys | ({"entity": entity} if linked else {}), source, target, made
        )
    per_move = index is not None
    if index is None:
        index = np.flatnonzero(~table.bad)
    else:
        table.note(
            f"Rows are possible moves: {int((~table.bad).sum()):,} make {counted(len(index), 'stay')}."
        )
    if linked:
        index = index[np.lexsort((timing.end[index], timing.begin[index], entity[index]))]
        index = _without_overlaps(table, columns, index, entity, timing)

    censored = ~made | timing.unfinished | np.isin(target, names.censoring_marks(states))
    if "status" in columns and (unmade := int((~made[index]).sum())):
        table.note(f"By '{columns['status']}', censored {counted(unmade, 'stay')}.")
    if "to" in columns:
        blank = (target == names.MISSING) & ~censored
        index = _blank_targets(table, columns, index, entity, blank)
        target = np.where(censored, CENSORED, target)
    draft = Draft(entity[index], source[index], target[index], np.nan_to_num(timing.duration[index]), index)
    follows = same_as_previous(draft.entity) & ~_after_skipped(table, draft, entity, timing, per_move)
    if "to" in columns:
        draft = _self_moves(table, draft, linked)
        if linked and not (table.bad.any() or columns.keys() & {"begin", "end"}):
            draft = chained(table, draft)
    else:
        leads_on = np.roll(follows, -1) & ~censored[index] & (np.roll(draft.source, -1) != draft.source)
        draft = attrs.evolve(draft, target=np.where(leads_on, np.roll(draft.source, -1), CENSORED))
        table.note("Each stay leads to the state of its entity's next row, and the last one is censored.")
    gap = follows & (timing.begin[index] > np.roll(timing.end[index], 1) + timing.slack)
    note_rows(table, index[gap], "Did not count the gap in time before {}.", "stay")
    jump = follows & (np.roll(draft.target, 1) != CENSORED) & (np.roll(draft.target, 1) != draft.source)
    note_rows(table, draft.index[jump], "The previous stay does not lead to the state of {}.", "stay")
    adjoins = follows & ~gap & (np.isfinite(timing.begin[index]) | ("to" not in columns))
    draft = _merged(table, draft, adjoins)
    unseen = np.isnan(timing.duration[draft.index])
    note_rows(table, draft.index[unseen], "Left out {} of which only the beginning is known.", "last stay")
    draft = draft.take(~unseen)
    if not linked:
        table.note("No column ties stays to an entity, so each stands alone; --id names one.")
    return finish(table, draft, states, timing.unit, "moves" if per_move else "stays", linked=linked)


def _without_overlaps(table: Table, columns: Columns, index: Ints, entity: Ints, timing: Timing) -> Ints:
    """Reject each stay that begins before an earlier one of its entity has ended."""
    begin, end, entities, slack = timing.begin[index], timing.end[index], entity[index], timing.slack
    suspects = np.unique(entities[same_as_previous(entities) & (begin < np.roll(end, 1) - slack)])
    overlaps, holder, first = np.zeros(len(table), dtype=bool), -1, -1
    for at in index[np.isin(entities, suspects)].tolist():
        if holder >= 0 and entity[holder] == entity[at] and timing.begin[at] < timing.end[holder] - slack:
            overlaps[at] = True
            if first < 0 or at < first:
                first, other = at, holder
        else:
            holder = at
    if first >= 0:
        cause = "the stay overlaps an earlier one of its entity"
        cause += "" if table.layout.skip_bad_rows else f", on row {table.rows[other]}"
        table.reject(
            overlaps, cause, column=columns["begin"], fix="Correct the times, or check --id and --begin."
        )
    return index[~overlaps[index]]


def _blank_targets(table: Table, columns: Columns, index: Ints, entity: Ints, blank: Bools) -> Ints:
    """No destination means censored, but only on an entity's last stay and if nothing else marks that."""
    missing = blank.copy()
    if "id" in columns and "status" not in columns and not table.layout.censored_self:
        missing[index[~np.roll(same_as_previous(entity[index]), -1)]] = False
    table.require(~missing, columns["to"], "Fill it in, or write 'censored' if the stay was still going on.")
    index = index[~missing[index]]
    note_rows(table, index[blank[index]], "Took {} with no destination as censored.", "last stay")
    return index


def _after_skipped(table: Table, draft: Draft, entity: Ints, timing: Timing, per_move: bool) -> Bools:
    """The stays that come next after a skipped row of their entity."""
    after = np.zeros(len(draft.index), dtype=bool)
    if table.bad.any() and not per_move and after.size:
        order = np.argsort(entity, kind="stable")
        skipped = np.empty(len(table), dtype=np.int64)
        skipped[order] = np.cumsum(table.bad[order])
        touches = timing.begin[draft.index] == np.roll(timing.end[draft.index], 1)
        after = ~same_as_previous(skipped[draft.index]) & ~touches
    return after


def _self_moves(table: Table, draft: Draft, linked: bool) -> Draft:
    own = draft.source == draft.target
    if not own.any():
        return draft
    censoring, moves = table.layout.censored_self, counted(int(own.sum()), "move")
    if censoring is None:
        last = ~np.roll(same_as_previous(draft.entity), -1)
        # True self-moves would fall anywhere in a history; the power is the chance that all come last.
        censoring = bool(linked and last[own].all() and last.mean() ** own.sum() < 1e-3)
        table.note(
            f"Took {moves} to the same state as censored stays, since each is its entity's last row. "
            "--no-censored-self takes them as real moves."
            if censoring
            else f"Took {moves} to the same state as real. If they mark censored stays, pass --censored-self."
        )
    elif censoring:
        table.note(f"Took {moves} to the same state as censored stays.")
    return attrs.evolve(draft, target=np.where(own & censoring, CENSORED, draft.target))


def _merged(table: Table, draft: Draft, adjoins: Bools) -> Draft:
    """Join the parts of a stay that the log splits over rows, as at a change of shift or of a covariate."""
    continues = adjoins & same_as_previous(draft.source) & (np.roll(draft.target, 1) == CENSORED)
    if not continues.any():
        return draft
    note_rows(
        table, draft.index[continues], "Merged {} into the stay before, whose state it continues.", "row"
    )
    return attrs.evolve(
        draft.take(~continues),
        target=draft.target[~np.roll(continues, -1)],
        duration=np.add.reduceat(draft.duration, np.flatnonzero(~continues)),
    )

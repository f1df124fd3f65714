"""The status column, and logs with one row per possible move."""

from __future__ import annotations

import numpy as np
import polars as pl

from sojourn._logs import headings
from sojourn._logs.assembly import same_as_previous
from sojourn._logs.quantities import floats
from sojourn._logs.table import Table, respelt
from sojourn._types import Bools, Floats, Ints

_ANSWERS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y"], 1.0),
    **dict.fromkeys(["0", "false", "f", "no", "n"], 0.0),
}
_OUTCOMES = {
    **dict.fromkeys(["event", "observed", "complete", "completed", "finished", "uncensored"], 1.0),
    **dict.fromkeys(["censored", "cens", "ongoing", "open"], 0.0),
}


def _says_censored(column: str) -> bool:
    return headings.key(column) in ("censored", "iscensored", "rightcensored")


def _marks(column: str, cells: pl.Series) -> Floats:
    answers = {text: 1 - made for text, made in _ANSWERS.items()} if _says_censored(column) else _ANSWERS
    marks = answers | _OUTCOMES

    def read(cells: pl.Series) -> pl.Series:
        return cells.str.to_lowercase().replace_strict(marks, default=None, return_dtype=pl.Float64)

    return floats(respelt(cells, read))


def are_marks(table: Table, column: str) -> bool:
    return bool(np.isfinite(_marks(column, table.tidy(column).unique())).any())


def moves_made(table: Table, column: str) -> Bools:
    marks = _marks(column, table.tidy(column))
    table.require(table.text(column).is_not_null().to_numpy(), column)
    fix = "Write 1 for a move made, or pass --status none if the column means something else."
    table.reject(np.isnan(marks), "the status is neither 0 nor 1", column=column, fix=fix)
    if _says_censored(column):
        table.note(f"A 1 in '{column}' marks a censored stay.")
    return np.asarray(marks == 1)


def one_row_a_stay(
    table: Table, keys: dict[str, np.ndarray], source: Ints, target: Ints, made: Bools
) -> Ints | None:
    """If the log has a row per possible move, the row that stands for each stay; otherwise None.

    The rows of a stay agree in `source` and `keys`. Several stays may agree in them too, and then
    each destination is listed that many times.
    """
    some_target = np.full(source.max() + 2, -1)
    some_target[source[target >= 0]] = target[target >= 0]
    if ((target == some_target[source]) | (target < 0)).all():
        return None
    order = np.lexsort((source, *keys.values()))
    group = np.empty(len(table), dtype=np.int64)
    group[order] = np.cumsum(~same_as_previous(*(key[order] for key in (source, *keys.values()))))
    if group.max() == len(group):
        return None
    rows = pl.DataFrame({"group": group, "source": source, "target": target, "made": made})
    rows = rows.with_row_index().filter(pl.Series(~table.bad))
    rows = rows.with_columns(copies=pl.len().over("group", "target"))
    rows = rows.with_columns(options=pl.col("target").n_unique().over("source"))
    rows = rows.with_columns(
        size=pl.len().over("group"),
        moves=pl.col("made").sum().over("group"),
        stays=pl.col("copies").max().over("group"),
    )
    whole = pl.col("size") == pl.col("stays") * pl.col("options")
    shared = (pl.col("size") > pl.col("stays")) & (pl.col("moves") <= pl.col("stays"))
    # With ids, sharing a stay is evidence enough; without them, unrelated stays may share a duration.
    evidence = shared if "entity" in keys else shared & whole
    branching = rows.filter((pl.col("options") > 1) & (pl.col("target") >= 0))
    if 2 * branching.select(evidence.sum()).item() <= len(branching):
        return None

    def where(condition: pl.Expr) -> Bools:
        mask = np.zeros(len(table), dtype=bool)
        mask[rows.filter(condition)["index"].to_numpy()] = True
        return mask

    if table.bad.any():
        cause = "the move made may be on a skipped row of the same stay"
        table.reject(where(~whole & (pl.col("moves") < pl.col("stays"))), cause)
    cause = "more than one move of the same stay has status 1"
    table.reject(where(pl.col("moves") > pl.col("stays")), cause, fix="Keep 1 only on the move made.")
    ranked = rows.sort("group", "made", "index", descending=[False, True, False])
    chosen = ranked["index"].to_numpy()
    groups = group[chosen]
    chosen = chosen[np.arange(len(groups)) - np.searchsorted(groups, groups) < ranked["stays"].to_numpy()]
    return np.sort(chosen[~table.bad[chosen]]).astype(np.int64)

"""Columns of states and of entities as integer codes, which do not depend on the order of rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from sojourn._errors import InputError
from sojourn._logs.table import Table, counted, flags, respelt
from sojourn._types import Ints

MISSING = -1


def _keys(names: pl.Series) -> pl.Series:
    """What two spellings of one name share: letter case, full-width letters and a full stop do not count."""
    return names.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")


def _ranks(names: pl.Series) -> pl.Series:
    """Numbers are ranked as numbers, and anything else as text."""
    keys = _keys(names)
    numbers = keys.cast(pl.Int64, strict=False)
    if not numbers.null_count() and numbers.n_unique() == keys.n_unique():
        keys = numbers
    return keys.rank("dense").cast(pl.Int64) - 1


def _codes(names: pl.Series) -> Ints:
    codes = respelt(names, _ranks).cast(pl.Int64).fill_null(MISSING)
    return np.array(codes.to_numpy(), dtype=np.int64)


def entity_codes(table: Table, column: str | None) -> Ints:
    """All 0 if there is no column."""
    if column is None:
        return np.zeros(len(table), dtype=np.int64)
    names = table.tidy(column)
    cut = flags(names.str.contains(r"^\d[.,]\d{1,5}E\+[1-9]\d$"))
    table.reject(cut, "a spreadsheet has cut this id short", column=column, fix="Export the ids as text.")
    codes = _codes(names)
    if merged := names.drop_nulls().n_unique() - int(codes.max()) - 1:
        table.note(f"Merged {counted(merged, 'id')} in '{column}' with another spelling of the same.")
    table.require(codes != MISSING, column)
    return codes


def state_codes(table: Table, columns: Sequence[pl.Series]) -> tuple[list[Ints], list[str]]:
    """Codes for each column, and the states' names, each in its commonest spelling."""
    names = pl.concat(columns).alias("name")
    codes = _codes(names)
    counts = pl.DataFrame({"code": codes, "name": names}).drop_nulls().group_by("code", "name").len()
    counts = counts.sort("code", "len", "name", descending=[False, True, True])
    states = counts.unique("code", keep="first", maintain_order=True)["name"].to_list()
    others = [f"'{name}' as '{states[code]}'" for code, name, _ in counts.iter_rows() if name != states[code]]
    if others:
        table.note(f"Read the state {', '.join(others[:5])}{', ...' * (len(others) > 5)}.")
    return np.split(codes, len(columns)), states


def censoring_marks(states: Sequence[str]) -> list[int]:
    """The codes that are no state, but say that watching ended."""
    return [code for code, name in enumerate(states) if name.lower() in ("censored", "cens")]


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts `2` before `10`."""
    return [(len(part) if at % 2 else 0, part) for at, part in enumerate(re.split(r"(\d+)", name.casefold()))]


def legal(table: Table, states: Sequence[str]) -> tuple[str, ...]:
    """In a model `/` divides a path and `,` a list of states, so neither may be part of a name."""
    renamed: dict[str, str] = {}
    for state in states:
        name = state.replace("/", ".").replace(",", ";")
        if renamed.setdefault(name, state) != state:
            cause = f"the states '{renamed[name]}' and '{state}' would both be named '{name}' in a model"
            raise InputError(cause, fix="Rename one of them.")
    changed = [(old, new) for new, old in renamed.items() if old != new]
    if changed:
        table.note(
            f"Renamed {counted(len(changed), 'state')}, since a model's names hold no '/' or ',': "
            f"'{changed[0][0]}' is '{changed[0][1]}'."
        )
    return tuple(renamed)

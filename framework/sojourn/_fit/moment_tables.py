"""A table of means and spreads in place of a log."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sojourn._errors import InputError, located
from sojourn._fields import PROBABILITY, normalised
from sojourn._fit.moments import match_moments
from sojourn._fit.transitions import FittedState, Transition
from sojourn._logs import headings, names, read_table, times
from sojourn._logs.table import Table
from sojourn._types import Floats
from sojourn._units import SECONDS

_MEAN = (
    "mean",
    "average",
    "avg",
    "mean time",
    "mean duration",
    "average time",
    "expected value",
    "expectation",
)
_VARIANCE = ("variance", "var")
_SD = ("sd", "standard deviation", "std", "stdev", "std dev")


def as_summary(table: Table) -> Table | None:
    """The table with a row for each state, if it holds means and spreads, in columns or in rows."""
    if table.layout.columns():
        return None
    if table.find(*_MEAN) and table.find(*_VARIANCE, *_SD):
        return table
    if len(table) > 20:
        return None
    labels = [label or "" for label in table.labels(table.columns[0])]
    stems = set(map(headings.stem, labels))
    if not all(stems & set(map(headings.key, words)) for words in (_MEAN, _VARIANCE + _SD)):
        if spread := table.find(*_VARIANCE[:1], *_SD[1:]):
            cause = f"'{spread}' suggests a summary, but no column is headed 'mean'"
            raise InputError(cause, fix="Rename that column or, for a log, name its columns with flags.")
        return None
    columns = [table.numbers(column) for column in table.columns[1:]]
    rows = {label: [float(column[at]) for column in columns] for at, label in enumerate(labels)}
    return read_table({**rows, "state": list(table.columns[1:])}, table.layout)


def read_summary(table: Table, dist: str) -> tuple[dict[str, FittedState], str, list[str]]:
    """The states, the time unit, and notes."""
    mean_column, spread_column = (str(table.find(*each)) for each in (_MEAN, _SD + _VARIANCE))
    named_unit = headings.unit_seconds(mean_column)
    unit = times.model_unit(table, named_unit)
    means = times.lengths(table, mean_column, named_unit, unit)
    own_unit = headings.unit_seconds(spread_column) or named_unit
    if table.find(*_SD):
        sds = times.lengths(table, spread_column, own_unit, unit)
    else:
        sds = _roots(table.numbers(spread_column)) * (own_unit / SECONDS[unit] if own_unit else 1.0)
    table.reject(~(means > 0), "the mean is not a positive number", column=mean_column, fix="Correct it.")
    table.reject(~(sds >= 0), "the spread is missing or negative", column=spread_column, fix="Correct it.")
    if table.bad.any():
        raise InputError(
            "a summary's rows cannot be skipped", fix="Leave out --skip-bad-rows to see the fault."
        )

    source_column = table.find("from", "state", "stage", "phase", "name") or table.columns[0]
    target_column = table.find("to", "next")
    columns = [source_column, *filter(None, [target_column])]
    codes, known = names.state_codes(table, [table.tidy(column) for column in columns])
    for column, code in zip(columns, codes, strict=True):
        table.require(code >= 0, column)
    legal = names.legal(table, known)
    sources = [legal[code] for code in codes[0]]
    targets = [legal[code] for code in codes[1]] if target_column else [*sources[1:], "done"]
    chance_column = table.find("probability", "p", "share") if target_column else None
    chances = table.numbers(chance_column) if chance_column else np.ones(len(table))

    rows: dict[str, dict[str, Transition]] = {}
    for at, (source, target) in enumerate(zip(sources, targets, strict=True)):
        if target in rows.get(source, ()) or (source in rows and not chance_column):
            raise table.fault(
                at, f"'{source}' is listed twice", fix="Give a row a move, with `to` and `probability`."
            )
        with located(f"row {table.rows[at]}"):
            law = match_moments(means[at], sds[at], dist=dist)
            rows.setdefault(source, {})[target] = Transition(
                law=law, probability=PROBABILITY.read(chances[at])
            )
    _check_sums(rows)
    notes = [
        f"Read a summary, and matched {dist} laws to '{mean_column}' and '{spread_column}'.",
        *table.notes,
    ]
    if not target_column and len(rows) > 1:
        notes.append(
            "There is no column `to`, so the states are taken as the stages of a trip, in their order."
        )
    return {source: FittedState(moves) for source, moves in rows.items()}, unit, notes


def _roots(variances: Floats) -> Floats:
    return np.sign(variances) * np.sqrt(np.abs(variances))


def _check_sums(rows: Mapping[str, Mapping[str, Transition]]) -> None:
    for source, moves in rows.items():
        with located(source):
            normalised(move.probability for move in moves.values())

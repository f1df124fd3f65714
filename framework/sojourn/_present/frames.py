"""Results as tidy polars data frames: one observation a row."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np
import polars as pl

from sojourn._present.data import own_rows, tidy
from sojourn._results import (
    PassageResult,
    PassagesResult,
    Presentable,
    SteadyResult,
    TotalsResult,
    TransientResult,
    VisitsResult,
)


@functools.singledispatch
def to_frame(result: Presentable) -> pl.DataFrame:
    """By default the rows of the CSV format, less those whose value is text."""
    data = result.document().data
    columns, rows = tidy(data)
    if own_rows(data):
        return pl.DataFrame(rows, schema=columns, orient="row", infer_schema_length=None, strict=False)
    numbers = [row for row in rows if type(row[-1]) in (int, float)]
    types = (pl.String, pl.String, pl.String, pl.Float64, pl.Float64)
    return pl.DataFrame(numbers, schema=list(zip(columns, types, strict=True)), orient="row")


def _by_state(**columns: Mapping[str, float]) -> pl.DataFrame:
    states = list(next(iter(columns.values())))
    values = {name: [float(column[state]) for state in states] for name, column in columns.items()}
    return pl.DataFrame({"state": states, **values})


@to_frame.register
def _passage(result: PassageResult) -> pl.DataFrame:
    if len(result.times):
        return pl.DataFrame({"time": result.times, "cdf": result.cdf, "survival": result.survival})
    figures = {"probability": result.probability, "mean": result.mean, "sd": result.sd}
    figures |= {f"quantile_{level}": time for level, time in result.quantiles.items()}
    return pl.DataFrame({name: [float(value)] for name, value in figures.items()})


@to_frame.register
def _passages(result: PassagesResult) -> pl.DataFrame:
    higher = {
        f"moment_{k + 1}": {state: moments[k] for state, moments in result.moments.items()}
        for k in range(2, len(next(iter(result.moments.values()))))
    }
    return _by_state(probability=result.probability, mean=result.mean, sd=result.sd, **higher)


@to_frame.register
def _visits(result: VisitsResult) -> pl.DataFrame:
    return _by_state(visits=result.visits, time_spent=result.time_spent)


@to_frame.register
def _steady(result: SteadyResult) -> pl.DataFrame:
    return _by_state(probability=result.probabilities, embedded=result.embedded)


@to_frame.register
def _transient(result: TransientResult) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "time": np.tile(result.times, len(result.probabilities)),
            "state": [state for state in result.probabilities for _ in result.times],
            "probability": np.concatenate(list(result.probabilities.values())),
        }
    )


@to_frame.register
def _totals(result: TotalsResult) -> pl.DataFrame:
    costs = {name if name == "cost" else f"cost_{name}": values for name, values in result.costs.items()}
    return pl.DataFrame({"time": result.times, "uptime": result.uptime, "failures": result.failures, **costs})

"""Arrival estimates for many shipments that are under way."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from sojourn import _asking
from sojourn._curves.solver import Effort
from sojourn._errors import AccuracyWarning, InputError, SojournWarning, located
from sojourn._fields import PROBABILITY as LEVEL
from sojourn._live.estimates import Estimator
from sojourn._live.query import CURVES, MEAN, ON_TIME, PROBABILITY, QUANTILES, SD, Query, Record
from sojourn._live.result import ArrivalsResult
from sojourn._logs import Layout
from sojourn._process import Process
from sojourn._questions import DEFAULT_TOLERANCE
from sojourn._solving import Options, settings_from
from sojourn._types import Floats

if TYPE_CHECKING:
    from sojourn._analyses import Analyses, Names, When

__all__ = ["ArrivalsResult", "arrivals"]


def arrivals(
    model: Analyses,
    shipments: object,
    *,
    to: Names = (),
    avoid: Names = (),
    quantiles: float | Iterable[float] = (0.5, 0.95),
    deadline: When | None = None,
    layout: Layout | None = None,
    **options: Unpack[Options],
) -> ArrivalsResult:
    """Without `to`, a shipment arrives at the end of the trip and is lost at a failure.

    `deadline` counts from now, for the shipments that have none of their own.
    """
    from sojourn._live.shipments import read_shipments

    process = model.process
    ends, names = _asking.goal(process, *_ends(process, _asking.listed(to), _asking.listed(avoid)))
    levels = _levels(quantiles)
    usual = np.nan if deadline is None else float(_asking.read_times(process, deadline, "deadline")[0])
    settings = settings_from(options)
    record = Record(Effort(settings, 0.0), settings.tolerance or DEFAULT_TOLERANCE)
    estimator = Estimator(Query(process, ends["to"], ends["avoid"], levels, options, record))
    table = read_shipments(process, shipments, layout or Layout())
    problems = {int(table.rows[place]): cause for place, cause in table.problems.items()}
    if not table.groups:
        raise InputError(
            f"no shipment can be used: {_first(problems)}" if problems else "there are no shipments"
        )
    deadlines = np.full(len(table.rows), usual)
    if table.deadlines is not None:
        deadlines = np.where(np.isnan(table.deadlines), usual, table.deadlines)
    values = np.full((QUANTILES + len(levels), len(table.rows)), np.nan)
    errors = np.zeros(values.shape)
    for initial, rows in table.groups:
        record.renew_budget()
        values[:, rows], errors[:, rows] = estimator.figures(initial, table.elapsed[rows], deadlines[rows])
    values, has_deadline = np.maximum(values, 0.0), deadline is not None or table.deadlines is not None
    chance, keys = np.minimum(values[PROBABILITY], 1.0), [repr(level) for level in levels.tolist()]
    error = min(float(errors[[PROBABILITY, ON_TIME, CURVES]].max()), 1.0)
    shortfall = record.effort.shortfall if error > record.tolerance else ""
    result = ArrivalsResult(
        model=process.graph.graph["name"] or "",
        time_unit=process.time_unit,
        solver=", ".join(record.solvers) or "elimination",
        error=error,
        tolerance=record.tolerance,
        remark=" ".join(filter(None, [*list(record.remarks)[:3], shortfall, *table.notes])),
        half_widths=_half_widths(values, errors, keys),
        verification=record.verification,
        **names,
        row=table.rows,
        state=table.states,
        elapsed=table.elapsed,
        probability=chance,
        mean=values[MEAN],
        sd=values[SD],
        quantiles=dict(zip(keys, values[QUANTILES:], strict=True)),
        deadline=deadlines if has_deadline else None,
        on_time=np.where(np.isnan(deadlines), np.nan, np.minimum(values[ON_TIME], chance))
        if has_deadline
        else None,
        columns=table.others,
        problems=problems,
    )
    for doubt in table.doubts:
        warnings.warn(doubt, SojournWarning, stacklevel=3)
    if problems:
        warnings.warn(f"no estimate for {_first(problems)}", SojournWarning, stacklevel=3)
    if not result.within_tolerance:
        message = f"the error is {result.error:.2g}, for a tolerance of {result.tolerance:g}. {result.remark}"
        warnings.warn(message.strip(), AccuracyWarning, stacklevel=3)
    return result


def _ends(process: Process, to: list[Any], avoid: list[Any]) -> tuple[list[Any], list[Any]]:
    if to:
        return to, avoid
    return list(process._trip_ends), avoid or ["failed"] * bool(process.failed.any())


def _levels(quantiles: Any) -> Floats:
    with located("quantiles"):
        levels = list(dict.fromkeys(LEVEL.read(level) for level in _asking.listed(quantiles)))
        if 0 in levels or 1 in levels:
            raise InputError("0 and 1 have no quantile here", fix="Give a level between them, such as 0.95.")
    return np.array(levels, dtype=float)


def _first(problems: dict[int, str]) -> str:
    row, cause = next(iter(problems.items()))
    return f"row {row}: {cause.rstrip('.')}" + (
        f" (and {len(problems) - 1:,} more)" if len(problems) > 1 else ""
    )


def _half_widths(values: Floats, errors: Floats, levels: list[str]) -> dict[str, Any]:
    """Of the times that are not known to their usual digits."""
    sizes = values + 1e-3 * np.nan_to_num(values[MEAN], posinf=0.0)
    widths: dict[str, Any] = {
        name: errors[k] for name, k in (("mean", MEAN), ("sd", SD)) if (errors[k] > 1e-7 * sizes[k]).any()
    }
    if (errors[QUANTILES:] > 1e-5 * sizes[QUANTILES:]).any():
        widths["quantiles"] = dict(zip(levels, errors[QUANTILES:], strict=True))
    return widths

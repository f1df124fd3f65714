"""A passage's figures from its runs."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from sojourn._process import Process
from sojourn._questions import Passage, PassageAnswer
from sojourn._simulation import structure
from sojourn._types import Floats
from sojourn_plugins.solvers.simulation import intervals
from sojourn_plugins.solvers.simulation.batches import PILOT, Campaign, Tally
from sojourn_plugins.solvers.simulation.passage_runs import PassageRuns

Figures = dict[str, tuple[Any, Any]]
"""Field → its value and its half-width."""

_FEW_ARRIVALS = 100
_SPARE_EVENTS = 50_000_000
"""The effort for means and quantiles where the curve needs no whole runs."""


def answer(process: Process, question: Passage, campaign: Campaign) -> PassageAnswer:
    job = PassageRuns.of(process, question)
    whole, early = _run(job, campaign)
    arrival_error, curve_error = _arrival_error(whole), _curve_error(early)
    probability = whole.sums["arrived"] / whole.runs
    if job.certain:
        probability = 1.0
        arrival_error = 0.0 if len(job.marks) else arrival_error
    error = max(arrival_error, curve_error)
    curve = early.sums["by"] / early.runs

    with np.errstate(all="ignore"):
        figures = _moments(whole, question.order) | _quantiles(whole, question.quantiles)
        if question.deadline is not None:
            figures |= _lateness(whole, question.deadline)
        if question.usage:
            figures |= _usage(whole)
        if not whole.complete:
            figures = {name: (value * np.nan, value * np.nan) for name, (value, _) in figures.items()}
        tails = _mind_tails(process, job, figures)
    remarks = (campaign.remark(whole, error), _shortage(job, whole), tails)
    return PassageAnswer(
        probability=max(probability, curve.max(initial=0.0)),
        cdf=curve[: len(question.times)],
        on_time=None if question.deadline is None else float(curve[-1]),
        error=error,
        remark=" ".join(filter(None, remarks)),
        half_widths={name: width for name, (_, width) in figures.items()},
        **{name: value for name, (value, _) in figures.items()},
    )


def _run(job: PassageRuns, campaign: Campaign) -> tuple[Tally, Tally]:
    """Whole runs, and the runs that give the curve: the same, unless these can stop much sooner."""

    def error(tally: Tally) -> float:
        return max(_arrival_error(tally), _curve_error(tally))

    least = campaign.usual_runs
    if not len(job.marks):
        least = intervals.runs_for(campaign.tolerance) if job.certain else least
        whole = campaign.gather(job, error, least)
        return whole, whole
    pilot, horizon = job(campaign.batch(PILOT, share=0.4)), float(job.marks.max())
    events = pilot.events / pilot.runs
    sooner = pilot.longest > 20 * horizon
    if job.certain and not len(job.question.quantiles):
        sooner = pilot.sums["by"].max() < 0.9 * pilot.runs
    if pilot.complete and (events * least < 2 * _SPARE_EVENTS or not sooner):
        whole = campaign.gather(job, error, least, pilot=pilot)
        return whole, whole
    early = campaign.gather(attrs.evolve(job, horizon=horizon), _curve_error, least, share=0.8)
    if not job.certain:
        return campaign.gather(job, _arrival_error, least, pilot=pilot), early
    return campaign.gather(job, lambda _: 0.0, int(_SPARE_EVENTS / events), pilot=pilot), early


def _between(sure: Any, unsure: Any, runs: int) -> float:
    """The error of a share where `unsure` more runs may yet count."""
    widths = np.maximum(intervals.wilson(sure, runs), intervals.wilson(sure + unsure, runs) + unsure / runs)
    return min(float(np.max(widths, initial=0.0)), 1.0)


def _arrival_error(tally: Tally) -> float:
    return _between(tally.sums["arrived"], tally.sums["unfinished"], tally.runs)


def _curve_error(tally: Tally) -> float:
    return _between(tally.sums["by"], tally.sums["unknown"], tally.runs)


def _about(point: float, powers: list[tuple[float, Floats]]) -> Floats:
    """The sample moments of orders 0, 1, ... about a point."""
    offsets, sums = np.array([centre - point for centre, _ in powers]), np.array([s for _, s in powers])
    totals = [
        sum(math.comb(k, j) * offsets ** (k - j) @ sums[:, j] for j in range(k + 1))
        for k in range(sums.shape[1])
    ]
    return np.asarray(np.divide(totals, totals[0]))


def _moments(tally: Tally, order: int) -> Figures:
    count, powers = tally.sums["arrived"], tally.kept["powers"]
    if not count:
        unknown = np.full(order, np.nan)
        return {"mean": (math.nan, math.nan), "sd": (math.nan, math.nan), "moments": (unknown, unknown)}
    raw, floor = _about(0.0, powers), intervals.unseen(count)
    central = _about(raw[1], powers)
    variances = raw[2::2] - raw[1 : len(raw) // 2 + 1] ** 2
    variances[0] = central[2]
    widths = intervals.of_mean(variances, count) + floor * raw[1 : len(variances) + 1]
    variance = max(central[2], 0.0) * count / np.float64(count - 1)
    sd, swing = np.sqrt(variance), intervals.of_mean(central[4] - central[2] ** 2, count)
    sd_width = max(np.sqrt(variance + swing) - sd, sd - np.sqrt(np.maximum(variance - swing, 0.0)))
    return {
        "mean": (float(raw[1]), float(widths[0])),
        "sd": (float(sd), float(sd_width + floor * raw[1])),
        "moments": (raw[1 : order + 1], widths[:order]),
    }


def _quantiles(tally: Tally, levels: Floats) -> Figures:
    """Order statistics, and the others between which the true quantile lies."""
    if not len(levels):
        return {}
    samples = np.sort(np.concatenate(tally.kept["samples"]))
    count = len(samples)
    if not count:
        return {"quantiles": (levels * np.nan, levels * np.nan)}
    padded = np.concatenate([[0.0], samples, [np.inf]])
    reach = count * intervals.wilson(levels * count, count)
    rank = np.clip(np.ceil(levels * count), 1, count)
    low, value, high = padded[
        np.clip([np.floor(rank - reach), rank, np.ceil(rank + reach)], 0, count + 1).astype(int)
    ]
    return {"quantiles": (value, np.maximum(high - value, value - low))}


def _lateness(tally: Tally, deadline: float) -> Figures:
    mean, square = tally.sums["lateness"] / tally.runs
    floor = intervals.unseen(tally.runs) * max(tally.longest - deadline, tally.longest / 10)
    return {"lateness": (float(mean), float(intervals.of_mean(square - mean * mean, tally.runs) + floor))}


def _usage(tally: Tally) -> Figures:
    sums, floor = tally.sums, intervals.unseen(tally.runs)
    per_group = tally.runs / sums["time"].shape[1]
    time, counts = sums["time"] / per_group, sums["counts"] / per_group
    arriving = sums["arriving"].sum(axis=1) / np.float64(sums["arrived"])
    residuals = (sums["arriving"] - np.outer(arriving, sums["arrivals"])) / sums["arrivals"].mean()
    arriving_floor = intervals.unseen(sums["arrived"]) * arriving.sum()
    return {
        "time_spent": (time.mean(axis=1), intervals.of_groups(time) + floor * time.sum(axis=0).mean()),
        "counts": (counts.mean(axis=1), intervals.of_groups(counts) + floor),
        "arriving_time": (arriving, intervals.of_groups(residuals) + arriving_floor),
    }


def _mind_tails(process: Process, job: PassageRuns, figures: Figures) -> str:
    """Put infinity where a sample shows a finite value for an infinite moment, or for its spread."""
    orders = np.arange(1, 2 * max(job.question.order, 2) + 1)
    if not (structure.heavy(process, int(orders[-1])) & job.used).any():
        return ""
    heavy = np.array([structure.heavy(process, order) for order in orders.tolist()])
    on_arrival = np.asarray((heavy & job.arriving).any(axis=1))

    def mark(name: str, infinite: Any, unsteady: Any) -> None:
        if name in figures:
            value, width = figures[name]
            value = np.where(infinite, np.inf, value)
            width = np.where(infinite, 0.0, np.where(unsteady, np.inf, width))
            figures[name] = (value, width) if value.ndim else (float(value), float(width))

    order = job.question.order
    mark("mean", on_arrival[0], on_arrival[1])
    mark("lateness", on_arrival[0], on_arrival[1])
    mark("sd", on_arrival[1], on_arrival[3])
    mark("moments", on_arrival[:order], on_arrival[1::2][:order])
    for name, edges in (("time_spent", job.used), ("arriving_time", job.arriving)):
        by_state = [
            np.bincount(process.source[row & edges], minlength=len(job.alive)) > 0 for row in heavy[:2]
        ]
        mark(name, *by_state)
    if not on_arrival.any():
        return ""
    return (
        f"A stay's moments are infinite from order {on_arrival.argmax() + 1}, "
        "so some figures are infinite or have no confidence interval."
    )


def _shortage(job: PassageRuns, tally: Tally) -> str:
    arrived = tally.sums["arrived"]
    if not tally.complete:
        return (
            f"{tally.sums['unfinished']:,} of {tally.runs:,} runs had not ended, so means and quantiles "
            "are not known."
        )
    if arrived < _FEW_ARRIVALS and job.arriving.any():
        known = "are rough" if arrived else "are not known"
        return f"{arrived} of {tally.runs:,} runs arrived, so means and quantiles {known}."
    return ""

"""The chapter on one trip: whether it arrives, and when."""

from __future__ import annotations

import math

import attrs

from sojourn._blocks import States
from sojourn._document import Cell, Figures, Number, Part, Section, Table
from sojourn._present import accuracy, charts
from sojourn._present.accuracy import figure
from sojourn._present.digits import cell_text, share
from sojourn._present.results import data_of
from sojourn._present.tables import chance_at
from sojourn._present.wording import in_words
from sojourn._report import clock, times
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._report.parts import one_in, roughness, short, spoken
from sojourn._results import PassageResult

_LEVELS = (0.01, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999)


def chapter(inquiry: Inquiry, draft: Draft) -> None:
    if not inquiry.goal:
        if not isinstance(inquiry.model.block, States):
            draft.summary.append("No trip arrives, since nothing leads to the end.")
        return
    if inquiry.start in inquiry.absorbing:
        draft.summary.append("The trip is already over.")
        return
    trip = None
    with draft.attempt("quantiles of the trip time"):
        trip = _ask(inquiry, quantiles=_LEVELS, deadline=inquiry.deadline)
    draft.results["trip"] = trip = trip or _ask(inquiry)
    draft.data["trip"] = data_of(trip)
    if not trip.probability > 0:
        draft.headline.append(("Chance of arriving", figure(trip, "probability", "%")))
        draft.summary.append(
            "No trip arrives from this start" + " without a failure" * _repairs(inquiry) + "."
        )
        return
    parts: list[Part] = [Figures(_figures(inquiry, draft, trip))]
    if trip.quantiles and math.isfinite(trip.quantiles["0.999"]):
        rows = [
            [Number(float(level), "%"), *clock.beside(inquiry, short(accuracy.quantile(trip, level), 5))]
            for level in _distinct(trip.quantiles)
        ]
        parts.append(Table(["Of the trips that arrive", "take at most", *clock.heading(inquiry)], rows))
        with draft.attempt("the delivery curve"):
            parts += _table(inquiry, draft, trip)
        with draft.attempt("the picture of the delivery curve"):
            if draft.pictures:
                parts[1:1] = _picture(inquiry, trip)
    if inquiry.goal != ("done",):
        parts.append(f"A trip arrives when it reaches {in_words(inquiry.goal[:10], 'or')}.")
    if _repairs(inquiry):
        with draft.attempt("the trip with repairs"):
            parts += _with_repairs(inquiry, draft)
    draft.sections.append(Section("The trip", parts))


def _ask(inquiry: Inquiry, **keywords: object) -> PassageResult:
    return inquiry.ask(inquiry.model.passage, inquiry.goal, inquiry.failure, **keywords)


def _distinct(quantiles: dict[str, float]) -> list[str]:
    """The levels from the median up, and of those that share a time only the highest."""
    return list({f"{time:.9g}": level for level, time in quantiles.items() if float(level) >= 0.5}.values())


def _repairs(inquiry: Inquiry) -> bool:
    process = inquiry.process
    return bool(process.failed[process.source].any())


def _figures(inquiry: Inquiry, draft: Draft, trip: PassageResult) -> list[tuple[str, Cell]]:
    """The chapter's figures. The main ones also go to the head of the report."""
    chance, mean = figure(trip, "probability", "%"), figure(trip, "mean", inquiry.unit)
    time = "time still to go" if inquiry.start else "trip time"
    arriving = "Chance of arriving" + " without a failure" * _repairs(inquiry)
    failing: list[tuple[str, Cell]] = []
    risk = 1 - trip.probability
    if inquiry.failure and not accuracy.simulated(trip) and risk < 1e-6:
        # Asked by itself, as 1 − the chance of arriving has lost its digits.
        risk = inquiry.ask(inquiry.model.passage, inquiry.failure, inquiry.goal).probability
        chance = share(trip.probability, risk) if risk > 0 else chance
    elif not inquiry.failure and risk < 1e-12:
        chance, risk = attrs.evolve(chance, value=1.0), 0.0
    if risk > 0:
        label = "Chance of a failure on the way" if _repairs(inquiry) else "Chance of not arriving"
        failing = [(label, short(Number(risk, "%", chance.error if chance.error > 1e-12 else 0.0)))]
    draft.headline += [(arriving, short(chance)), (f"Mean {time}", short(mean))]
    takes = "The rest of the trip takes" if inquiry.start else "A trip takes"
    words = (
        f"{takes} {spoken(mean)} on average" if math.isfinite(trip.mean) else f"The mean {time} is infinite"
    )
    if math.isfinite(trip.quantiles.get("0.95", math.nan)):
        promise = accuracy.quantile(trip, "0.95")
        draft.headline.append(("Enough time for 95 % of arrivals", short(promise)))
        words += f", and 19 in 20 arrivals come within {spoken(promise)}{clock.remark(inquiry, promise)}"
    draft.summary.append(f"{words}.")
    if 10 * chance.error < risk < 0.2:
        draft.summary.append(
            f"About {one_in(risk)} trips {'fails' if _repairs(inquiry) else 'does not arrive'}."
        )
    rows = [(arriving, chance), *failing, (f"Mean {time}", mean)]
    rows.append(("Standard deviation", figure(trip, "sd", inquiry.unit)))
    if trip.on_time is not None:
        limit = Number(trip.deadline, inquiry.unit)
        on_time = chance_at(trip, trip.on_time, math.inf)
        label = f"Chance of arriving on time, within {cell_text(limit)}{clock.remark(inquiry, limit)}"
        by = clock.remark(inquiry, limit).strip(" ()")
        draft.headline.append((f"Chance of being on time, {by}" if by else label, short(on_time)))
        rows.append((label, on_time))
        if trip.lateness is not None:
            rows.append(("Expected time past the deadline", short(accuracy.lateness(trip))))
    return rows


def _range(trip: PassageResult) -> tuple[float, float]:
    """The times between which the curve has something to show."""
    median, late, last = (trip.quantiles[level] for level in ("0.5", "0.99", "0.999"))
    return trip.quantiles["0.01"], late if late > 1.02 * median else last


def _table(inquiry: Inquiry, draft: Draft, trip: PassageResult) -> list[Part]:
    curve = _ask(inquiry, times=inquiry.times or times.suited(*_range(trip), 7))
    draft.results["delivery curve"] = curve
    draft.data["trip"] |= {"times": curve.times, "cdf": curve.cdf, "error": max(trip.error, curve.error)}
    draft.data["trip"]["within_tolerance"] &= curve.within_tolerance
    rows = [
        [*clock.beside(inquiry, Number(float(time), inquiry.unit)), chance_at(curve, chance, time)]
        for time, chance in zip(curve.times, curve.cdf, strict=True)
    ]
    table = Table(["After", *clock.heading(inquiry), "Chance of having arrived"], rows)
    return [table] if inquiry.times or not draft.pictures else []


def _picture(inquiry: Inquiry, trip: PassageResult) -> list[Part]:
    begin, end = _range(trip)
    end = min(end, 4 * trip.quantiles["0.9"]) or 1.0
    deadline = trip.deadline if trip.deadline is not None and trip.deadline < 5 * end else None
    if deadline is not None:
        begin, end = min(begin, deadline), max(end, deadline)
    margin = 0.15 * max(end - begin, 0.001 * end)
    grid = times.dense(
        begin - margin if begin > 0.4 * end else 0.0, end + margin, jumps=trip.quantiles.values()
    )
    sketch = inquiry.sketch(
        inquiry.model.passage, inquiry.goal, inquiry.failure, times=grid, span=trip.probability
    )
    return [
        *roughness(sketch),
        charts.arrival(attrs.evolve(sketch, deadline=deadline), "When the trip arrives"),
    ]


def _with_repairs(inquiry: Inquiry, draft: Draft) -> list[Part]:
    whole = inquiry.ask(inquiry.model.passage, inquiry.goal, deadline=inquiry.deadline)
    draft.results["trip with repairs"] = whole
    draft.data["trip_with_repairs"] = data_of(whole)
    on_time = ""
    if whole.on_time is not None:
        chance = short(Number(whole.on_time, "%", whole.error))
        on_time = f", and the chance of being on time is {cell_text(chance)}"
    mean = cell_text(short(figure(whole, "mean", inquiry.unit)))
    return [
        "These figures count a trip as lost at its first failure. Counting repairs and new attempts, "
        f"the mean time until an arrival is {mean}{on_time}."
    ]

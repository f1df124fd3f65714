"""The chapter on the parameters that matter most. Only formats with pictures have it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from sojourn import _decisions
from sojourn._document import Part, Section
from sojourn._present import accuracy, charts
from sojourn._report.inquiry import Draft, Inquiry, quietly
from sojourn._results import Result

_MOST_BARS = 8
_MOST_PARAMETERS, _MOST_SOLVED_SINGLY = 20_000, 60
"""With a timetable or periods, each parameter costs solves of its own."""
_READING = (
    "Each bar is the change of the figure, in per cent, when one input is raised by 1 %. "
    "The longest bars show where an improvement, or a better estimate, counts most."
)


def _questions(inquiry: Inquiry, draft: Draft) -> Iterator[tuple[str, Result, dict[str, Any]]]:
    """The figures worth ranking for: a label, the result that it is from, and how to ask for it."""
    origin = {"start": inquiry.start, "elapsed": inquiry.elapsed}
    trip = {"to": inquiry.goal, "avoid": inquiry.failure, **origin}
    figures, results = draft.data, draft.results
    if 0 < figures.get("trip", {}).get("mean", 0) < math.inf:
        yield "Mean trip time", results["trip"], {"of": "mean", **trip}
    for event in ("failure", "outage"):
        life = figures.get(event, {"probability": 0})
        result = results.get(f"time to {event}")
        if result and life["probability"] > 1 - 1e-9 and 0 < life["mean"] < math.inf:
            yield f"Mean time to {event}", result, {"of": "mean", "to": life["to"], **origin}
        elif result and 0 < life["probability"] <= 1 - 1e-9:
            yield f"Chance of any {event}", result, {"of": "probability", "to": life["to"], **origin}
    if not inquiry.absorbing and figures.get("steady", {}).get("unavailability"):
        yield "Unavailability", results["long run"], {"of": "unavailability", "start": inquiry.start}
    if not inquiry.absorbing and figures.get("steady", {}).get("cost_rate"):
        yield "Cost rate", results["long run"], {"of": "cost-rate", "start": inquiry.start}


def chapter(inquiry: Inquiry, draft: Draft) -> None:
    if not draft.pictures:
        return
    process = inquiry.process
    most = _MOST_SOLVED_SINGLY if process.has_timetable or process.periods else _MOST_PARAMETERS
    many = len(inquiry.model.parameters()) > most
    parts: list[Part] = []
    slow = False
    for label, result, question in _questions(inquiry, draft):
        if many or accuracy.simulated(result):
            slow = True
            continue
        with draft.attempt(f"what matters most for the {label.lower()}"), quietly():
            found = _decisions.sensitivity(
                inquiry.model, **question, progress=inquiry.options.get("progress")
            )
            draft.data.setdefault("sensitivity", {})[label] = found.elasticities
            sizes = {
                path: size
                for path, size in found.elasticities.items()
                if abs(size) > 0 and found.errors[path] < 0.01 * abs(found.derivatives[path])
            }
            floor = 1e-3 * max(map(abs, sizes.values()), default=0.0)
            if telling := [(path, size) for path, size in sizes.items() if abs(size) >= floor]:
                first = dict(sorted(telling, key=lambda item: -abs(item[1]))[:_MOST_BARS])
                parts.append(charts.bars(label, "Change in %, for 1 % more of the input", first))
    notes = ["Some rankings would take long here; `sojourn sensitivity` gives them."] * slow
    if parts or notes:
        draft.sections.append(Section("What matters most", [*[_READING] * bool(parts), *parts, *notes]))

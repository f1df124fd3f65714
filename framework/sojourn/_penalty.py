"""The penalty for lateness: a price for each unit of time by which a trip arrives after its deadline."""

from __future__ import annotations

import numpy as np

from sojourn._process import Process
from sojourn._types import Bools


def deadline(process: Process, to: Bools, given: float | None) -> float | None:
    """The deadline that is charged for. The model's own holds only for a passage to the end of a trip."""
    terms = process.graph.graph
    if not any(terms.get("late_penalty", {}).values()):
        return None
    if given is not None:
        return given
    delivered = np.array([rule is None for rule in process.rules]) & process.available
    is_trip = (process.done | delivered[process.target])[to].all()
    return terms["deadline"] if is_trip else None


def amounts(process: Process, lateness: float | None) -> dict[str, float]:
    """Measure → the expected penalty."""
    prices = {} if lateness is None else process.graph.graph["late_penalty"]
    return {name: float(price * lateness) if price else 0.0 for name, price in prices.items()}

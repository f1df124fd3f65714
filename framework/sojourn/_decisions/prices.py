"""One measure's costs as arrays over states and transitions."""

from __future__ import annotations

import numpy as np

from sojourn._process import Process
from sojourn._types import Floats


def prices_of(process: Process, measure: str) -> tuple[Floats, Floats]:
    """The rate of each state and the price of each transition, with those of the phases."""
    phases, states = process.phases, [state for _, state in process.graph.nodes(data=True)]
    rates = np.array([state["cost_rate"].get(measure, 0.0) for state in states])
    for path, inside in process.members.items():
        rates[inside] += phases[path].cost_rate.get(measure, 0.0)
    entries = np.array([state["entry_cost"].get(measure, 0.0) for state in states])
    entered = [sum(phases[path].entry_cost.get(measure, 0.0) for path in paths) for paths in process.enters]
    return rates, entries[process.target] + np.array(entered)

"""What time in states and numbers of transitions add up to: costs, failures and entries, in all and by phase.

`time` has the states along its first axis and `counts` the transitions; further axes are carried through.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sojourn._process import Entry, Process
from sojourn._types import Floats

UNNAMED = "cost"


def _sum_by(keys: np.ndarray, values: Floats, size: int) -> Floats:
    sums = np.zeros((size, *values.shape[1:]))
    np.add.at(sums, keys, values)
    return sums


def state_entries(process: Process, counts: Floats, start: Iterable[Entry]) -> Floats:
    entries = _sum_by(process.target, counts, len(process.states))
    for entry in start:
        entries[process.index[entry.state]] += entry.probability
    return entries


def phase_entries(process: Process, counts: Floats, start: Iterable[Entry]) -> dict[str, Any]:
    entries = {path: np.zeros(counts.shape[1:]) for path in process.phases}
    for entered, count in (
        *zip(process.enters, counts, strict=True),
        *((e.enters, e.probability) for e in start),
    ):
        for path in entered:
            entries[path] = entries[path] + count
    return entries


def failures(process: Process, counts: Floats) -> Floats:
    """By the state that is left: moves into a failed state from one that is not."""
    failing = process.failed[process.target] & ~process.failed[process.source]
    return _sum_by(process.source[failing], counts[failing], len(process.states))


def measures(process: Process) -> list[str]:
    """The names of the costs that the model carries, in any period."""
    names: dict[str, float] = {}
    for version in (process, *(later for _, later in process.periods)):
        for _, state in version.graph.nodes(data=True):
            names |= {**state["cost_rate"], **state["entry_cost"]}
        for phase in version.phases.values():
            names |= {**phase.cost_rate, **phase.entry_cost}
    return list(names)


def costs(
    process: Process, time: Floats, counts: Floats, start: Iterable[Entry] = (), *, errors: bool = False
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Measure → amount, and measure → phase → amount. The entries of `start` are charged too.

    With `errors`, the arguments are errors and so are the results.
    """
    names = measures(process)
    total: dict[str, Any] = {name: np.zeros(time.shape[1:]) for name in names}
    by_phase = {name: dict.fromkeys(process.phases, total[name]) for name in names}
    if not names:
        return total, by_phase

    def charge(path: str, *charges: tuple[Mapping[str, float], Any]) -> None:
        amounts: dict[str, Any] = defaultdict(float)
        for prices, quantity in charges:
            for name, price in prices.items():
                amounts[name] += (abs(price) if errors else price) * quantity if price else 0.0
        for name, amount in amounts.items():
            total[name] = total[name] + amount
            inside = path
            while inside:
                by_phase[name][inside] = by_phase[name][inside] + amount
                inside = inside.rpartition("/")[0]

    start = () if errors else tuple(start)
    entries = state_entries(process, counts, start)
    for number, (_, state) in enumerate(process.graph.nodes(data=True)):
        charge(state["phase"], (state["cost_rate"], time[number]), (state["entry_cost"], entries[number]))
    phase_time, entered = process.by_phase(time), phase_entries(process, counts, start)
    for path, phase in process.phases.items():
        charge(path, (phase.cost_rate, phase_time[path]), (phase.entry_cost, entered[path]))
    return total, by_phase

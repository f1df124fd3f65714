"""What only the whole process shows: loops that take no time, and states that look like mistakes."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import networkx as nx
import numpy as np

from sojourn._compose.stays import laws_of
from sojourn._errors import InputError
from sojourn._laws.base import ContinuousLaw, Law
from sojourn._process import Process
from sojourn._rules import ByFunction, Choice, Departure, Rule


def _listed(names: Sequence[str], separator: str = ", ") -> str:
    return separator.join(names[:8]) + (f"{separator}... ({len(names):,} in all)" if len(names) > 8 else "")


def _chance_of_zero(law: Law | None) -> float:
    if law is None or isinstance(law, ContinuousLaw) or law.support()[0] > 0:
        return 0.0
    with np.errstate(all="ignore"):
        return float(law.cdf(np.zeros(1))[0])


def _instant_outcomes(rule: Rule | None) -> Collection[int]:
    """The outcomes that can happen, and that follow the entry without any delay whenever they do."""
    if isinstance(rule, Departure):  # Cargo that is back at once catches the same departure again.
        return () if rule.missed or rule.cutoff else (0,)
    chances = [_chance_of_zero(law) for law in laws_of(rule)]
    certain = [outcome for outcome, chance in enumerate(chances) if chance >= 1 - 1e-15]
    if not certain:
        return ()
    if isinstance(rule, Choice):
        return [outcome for outcome in certain if rule.probabilities[outcome]]
    if isinstance(rule, ByFunction):
        return [outcome for outcome, chance in enumerate(rule.chances) if np.any(chance(np.zeros(1)))]  # type: ignore[call-overload]
    return [outcome for outcome in range(certain[0] + 1) if chances[outcome]]


def refuse_instant_loops(process: Process) -> None:
    distinct = {id(rule): rule for rule in process.rules}
    instant = {
        identity: outcomes for identity, rule in distinct.items() if (outcomes := _instant_outcomes(rule))
    }
    if not instant:
        return
    moves = zip(process.source.tolist(), process.target.tolist(), process.outcome, process.share, strict=True)
    graph = nx.DiGraph()
    graph.add_edges_from(
        (a, b) for a, b, k, share in moves if share and k in instant.get(id(process.rules[a]), ())
    )
    for group in nx.strongly_connected_components(graph):
        first = min(group)
        if len(group) > 1 or graph.has_edge(first, first):
            loop = [process.states[state] for state, _ in nx.find_cycle(graph.subgraph(group), first)]
            raise InputError(
                f"a loop takes no time: {_listed([*loop, loop[0]], ' -> ')}",
                key=loop[0],
                fix="Give one of its states a time above 0.",
            )


def doubts(process: Process, repeat: bool) -> Iterator[str]:
    """Things that are allowed and probably not meant."""
    unreachable = _unreachable(process)
    if unreachable:
        yield f"these states cannot be reached from the start: {_listed(unreachable)}"
    named = zip(process.states, process.rules, strict=True)
    traps = [state for state, rule in named if rule is None and state.endswith(("/done", "/failed"))]
    if traps:
        yield f"these states absorb, and hide the exit of the same name: {_listed(traps)}. Remove them to use it"
    if "failed" in process.index and process.available[process.index["failed"]]:
        yield 'the state `failed` counts as available. Give it status = "failed" if it is not'
    if repeat and ("done" in process.index or not process.done.any()):
        yield "`repeat` has no effect, since nothing leads to the exit `done`"


def _unreachable(process: Process) -> list[str]:
    firsts = np.searchsorted(process.source, np.arange(len(process.states) + 1)).tolist()
    targets = process.target.tolist()
    pending = [process.index[entry.state] for entry in process.entries()]
    reached = set(pending)
    while pending:
        state = pending.pop()
        for target in targets[firsts[state] : firsts[state + 1]]:
            if target not in reached:
                reached.add(target)
                pending.append(target)
    return [name for state, name in enumerate(process.states) if state not in reached]

"""What only the whole process shows: loops that take no time, and states that look like mistakes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence

import networkx as nx
import numpy as np

from sojourn._compose.stays import laws_of
from sojourn._errors import InputError
from sojourn._laws.base import ContinuousLaw, Law
from sojourn._process import Process
from sojourn._rules import ByFunction, ByTime, Choice, Departure, Race, Rule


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
        return np.flatnonzero(np.array([chance(np.zeros(1)) for chance in rule.chances])).tolist()
    return [outcome for outcome in range(certain[0] + 1) if chances[outcome]]


def _by_rule(process: Process, find: Callable[[Rule | None], Collection[int]]) -> dict[int, Collection[int]]:
    """The outcomes found in each distinct rule that has any, by the rule's id."""
    distinct = {id(rule): rule for rule in process.rules}
    return {identity: outcomes for identity, rule in distinct.items() if (outcomes := find(rule))}


def refuse_instant_loops(process: Process) -> None:
    instant = {} if process.is_markov else _by_rule(process, _instant_outcomes)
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
        yield f"these states absorb, and hide the exit of the same name: {_listed(traps)}"
    if "failed" in process.index and process.available[process.index["failed"]]:
        yield 'the state `failed` counts as available. Give it status = "failed" if it is not'
    if repeat and ("done" in process.index or not process.done.any()):
        yield "`repeat` has no effect, since nothing leads to the exit `done`"


def _ruled_out(rule: Rule | None) -> set[int]:
    """The outcomes that the supports of the laws rule out, such as a clock that always rings second."""
    if isinstance(rule, ByTime):
        low, high = rule.law.support()
        bounds = enumerate(itertools.pairwise([-math.inf, *rule.limits, math.inf]))
        return {outcome for outcome, (after, until) in bounds if until < low or after >= high}
    if not isinstance(rule, Race) or len(rule.clocks) == 1:
        return set()
    supports = {k: law.support() for k, law in enumerate(rule.clocks) if law is not None}
    latest = min([(high, k) for k, (_, high) in supports.items()], default=(math.inf, 0))
    return {k for k, (low, _) in supports.items() if (low, k) > latest}


def _unreachable(process: Process) -> list[str]:
    possible = np.ones(len(process.source), dtype=bool)
    if not process.periods and not process.is_markov:
        ruled_out = _by_rule(process, _ruled_out)
        moves = zip(process.source.tolist(), process.outcome.tolist(), strict=True)
        possible[:] = [k not in ruled_out.get(id(process.rules[state]), ()) for state, k in moves]
    firsts = np.searchsorted(process.source[possible], np.arange(len(process.states) + 1)).tolist()
    targets = process.target[possible].tolist()
    pending = [process.index[entry.state] for entry in process.entries()]
    reached = set(pending)
    while pending:
        state = pending.pop()
        for target in targets[firsts[state] : firsts[state + 1]]:
            if target not in reached:
                reached.add(target)
                pending.append(target)
    return [name for state, name in enumerate(process.states) if state not in reached]

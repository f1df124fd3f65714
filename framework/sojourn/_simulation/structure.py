"""What no number of samples can tell: which transitions can happen at all, and which moments are infinite."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sojourn._laws.atoms import SAME_TIME
from sojourn._laws.base import Law
from sojourn._numerics.graphs import classes, reached
from sojourn._process import Process
from sojourn._rules import ByFunction, ByTime, Choice, Departure, Resumable, Rule
from sojourn._simulation.clocks import memoryless, survival
from sojourn._simulation.mechanism import laws_of
from sojourn._simulation.stays import clocks_of
from sojourn._types import Bools, Floats, Ints


def last_period(process: Process) -> tuple[float, Process]:
    return process.periods[-1] if process.periods else (0.0, process)


def possible(process: Process) -> Bools:
    """The transitions that can happen, in any of the process's periods."""
    if process.is_markov:
        edges = process.rates > 0
    else:
        edges = _by_transition(process, _outcomes) & (process.share > 0)
    for _, later in process.periods:
        if not later.is_markov or not process.is_markov:
            # A stay may begin under one period's rule and end with another's shares.
            edges = edges | (_by_transition(process, _outcomes) & (later.share > 0))
        edges = edges | possible(later)
    return edges


def heavy(process: Process, order: int) -> Bools:
    """The transitions whose stay has an infinite moment of this order, in any period."""
    if process.is_markov:
        return np.zeros(len(process.source), dtype=bool)
    edges = _by_transition(process, lambda rule: _heavy_outcomes(rule, order))
    for _, later in process.periods:
        edges = edges | heavy(later, order)
    return edges


def reachable(process: Process, initial: Floats, via: Bools) -> Bools:
    """The states that the transitions `via` lead to from the start."""
    return reached(len(initial), process.source[via], process.target[via], initial > 0)


def leading_to(process: Process, goals: Bools, via: Bools) -> Bools:
    """The states from which the transitions `via` lead to one of the transitions `goals`."""
    seeds = np.bincount(process.source[goals], minlength=len(process.states)) > 0
    return reached(len(seeds), process.target[via], process.source[via], seeds)


def closed_classes(process: Process, edges: Bools) -> Ints:
    """A number for each class that the transitions `edges` never leave, by state; −1 for other states."""
    source, target = process.source[edges], process.target[edges]
    label = classes(len(process.states), source, target)
    return np.where(np.isin(label, label[source[label[source] != label[target]]]), -1, label).astype(np.int64)


def _by_transition(process: Process, by_outcome: Callable[[Rule | None], list[bool]]) -> Bools:
    known = {key: by_outcome(rule) for key, rule in {id(rule): rule for rule in process.rules}.items()}
    flags = [known[id(rule)] for rule in process.rules]
    pairs = zip(process.source.tolist(), process.outcome.tolist(), strict=True)
    return np.array([k < len(flags[state]) and flags[state][k] for state, k in pairs], dtype=bool)


def _outcomes(rule: Rule | None) -> list[bool]:
    if isinstance(rule, Departure):
        return [True]
    if isinstance(rule, Choice):
        return [chance > 0 for chance in rule.probabilities]
    if isinstance(rule, ByFunction):
        return [True] * len(rule.chances)
    if isinstance(rule, ByTime):
        limits = np.array(rule.limits, dtype=float)
        below, above = np.r_[0.0, rule.law.cdf(limits), 1.0], np.r_[1.0, rule.law.sf(limits), 0.0]
        return list((np.diff(below) > 0) | (np.diff(above) < 0))
    clocks = dict(enumerate(clocks_of(rule)))
    # A disruption only puts off the end of a leg that resumes.
    rivals = {k: law for k, law in clocks.items() if not (k == 1 and isinstance(rule, Resumable))}
    bounded = {k: law for k, law in rivals.items() if law is not None and law.support()[1] < math.inf}
    return [
        law is not None and all(_can_beat(law, rival, k < j) for j, rival in bounded.items() if j != k)
        for k, law in clocks.items()
    ]


def _can_beat(law: Law, rival: Law, wins_ties: bool) -> bool:
    earliest, latest = law.support()[0], rival.support()[1]
    if abs(earliest - latest) > SAME_TIME * latest:
        return earliest < latest
    return wins_ties and survival(law, earliest) < 1 and latest in rival.atoms().times


def _heavy_outcomes(rule: Rule | None, order: int) -> list[bool]:
    if isinstance(rule, Departure):
        return [False]
    if isinstance(rule, Choice):
        return [_is_heavy([law], order) for law in rule.laws]
    if isinstance(rule, ByTime):
        return [False] * len(rule.limits) + [_is_heavy([rule.law], order)]
    if isinstance(rule, ByFunction):
        endless = _is_heavy([rule.law], order)
        return [endless and bool(np.any(np.asarray(f(np.array([1e30]))) > 1e-9)) for f in rule.chances]
    if isinstance(rule, Resumable):
        return [_is_heavy([law for law in (rule.duration, rule.failure) if law is not None], order)] * 3
    return [_is_heavy(laws_of(rule), order)] * len(clocks_of(rule))


def _is_heavy(laws: list[Law], order: int) -> bool:
    """Whether the first of these clocks to ring has an infinite moment."""
    if not laws or any(map(memoryless, laws)) or any(law.moment(order) < math.inf for law in laws):
        return False
    # Such tails fall like powers of t, and in a race the powers add up.
    far = max(float(law.ppf(np.array([1 - 1e-9]))[0]) for law in laws) * np.array([1.0, math.e])
    return len(laws) == 1 or not -sum(float(np.diff(law.logsf(far))[0]) for law in laws) > order + 1e-3

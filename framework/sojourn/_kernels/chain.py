"""A process as one question sees it: nodes with kernels, in which the passage's ends absorb.

Node i is state i. Further nodes stand for a stay that is already under way, and the last two for the ends
of a passage. A resumed leg is one node that shows two states.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from sojourn._kernels import resumed
from sojourn._kernels.kernel import Kernel
from sojourn._kernels.resumed import RemainingAtDisruption, Resumption
from sojourn._kernels.rules import after, kernel_of
from sojourn._laws.base import Law
from sojourn._laws.simple import Exponential
from sojourn._numerics.graphs import reached
from sojourn._process import Process
from sojourn._questions import Passage, Question
from sojourn._rules import Departure, Race, Resumable, Rule
from sojourn._types import Bools, Floats, Ints

INSIDE = -1
"""The target of a move that is counted but stays within its node."""

_KERNELS: weakref.WeakKeyDictionary[Process, dict[object, Kernel]] = weakref.WeakKeyDictionary()
_CHAINS: weakref.WeakKeyDictionary[Question, Chain] = weakref.WeakKeyDictionary()


@attrs.frozen(eq=False, slots=False)
class Chain:
    """Only the moves that can be reached from `initial` are listed."""

    process: Process
    rules: list[Rule | Resumption | None]
    shows: dict[int, tuple[int, ...]]
    """The states that a node stands for, where that is not just the state of its own number."""
    initial: Floats
    source: Ints
    target: Ints
    outcome: Ints
    transition: Ints

    @classmethod
    def of(cls, process: Process, question: Question) -> Chain:
        chain = _CHAINS.get(question)
        if chain is None or chain.process is not process:
            chain = _CHAINS[question] = _Builder(process, question).chain()
        return chain

    def stand_for(self, question: Question) -> None:
        """Be the chain that `of` gives for the question."""
        _CHAINS[question] = self

    @property
    def size(self) -> int:
        return len(self.rules)

    @property
    def arrived(self) -> int:
        return self.size - 2

    @property
    def stopped(self) -> int:
        return self.size - 1

    @cached_property
    def share(self) -> Floats:
        return self.process.share[self.transition]

    @cached_property
    def active(self) -> list[int]:
        """The nodes that are reached and left."""
        return list(map(int, np.unique(self.source)))

    def states_of(self, node: int) -> tuple[int, ...]:
        return self.shows.get(node, (node,))

    @cached_property
    def refusal(self) -> str | None:
        """Why the chain is not semi-Markov, if it is not."""
        if self.process.periods:
            return "its parameters change with calendar time"
        for node in () if self.process.is_markov else self.active:
            rule, name = self.rules[node], self.process.states[self.states_of(node)[0]]
            if isinstance(rule, Departure):
                return f"{name} waits for a timetable"
            if isinstance(rule, Resumable):
                return f"{name} resumes after disruptions or failures that are not exponential"
        return None

    def kernel(self, node: int) -> Kernel:
        rule, known = self.rules[node], _KERNELS.setdefault(self.process, {})
        assert rule is not None
        try:
            return known.get(rule) or known.setdefault(rule, kernel_of(rule))
        except TypeError:  # A user's law that cannot be hashed.
            return known.get(id(rule)) or known.setdefault(id(rule), kernel_of(rule))

    @cached_property
    def _memoryless(self) -> tuple[Bools, Floats]:
        """The moves out of races of exponentials, which need no kernel, and each node's total rate."""
        rates = self.process.rates[self.transition]
        special = np.zeros(self.size, dtype=bool)
        special[[node for node in self.shows if not isinstance(self.rules[node], Race)]] = True
        plain = ~np.isnan(rates) & ~special[self.source]
        return plain, np.bincount(self.source[plain], rates[plain], self.size).astype(float)

    @cached_property
    def _general(self) -> list[tuple[int, Kernel, int]]:
        moves = np.flatnonzero(~self._memoryless[0])
        kernels = {node: self.kernel(node) for node in set(self.source[moves].tolist())}
        return [(int(move), kernels[self.source[move]], int(self.outcome[move])) for move in moves]

    @cached_property
    def probability(self) -> Floats:
        """Each move's chance; for one INSIDE, its expected number in a stay."""
        plain, total = self._memoryless
        chances = np.empty(len(self.source))
        chances[plain] = self.process.rates[self.transition[plain]] / total[self.source[plain]]
        for move, kernel, outcome in self._general:
            chances[move] = kernel.probabilities[outcome] * self.share[move]
        return chances

    @cached_property
    def routes(self) -> Bools:
        """The moves that can happen and lead to a node."""
        return np.asarray((self.probability > 0) & (self.target != INSIDE))

    def moment(self, order: int) -> Floats:
        """Of the stay, given each move."""
        return self._by_move(lambda law: law.moment(order), math.factorial(order), order)

    def variance(self) -> Floats:
        return self._by_move(lambda law: law.variance(), 1, 2)

    def _by_move(self, figure: Callable[[Law], float], at_unit_rate: float, power: int) -> Floats:
        plain, total = self._memoryless
        values, known = np.empty(len(self.source)), {id(None): 0.0}
        values[plain] = at_unit_rate * (1 / total[self.source[plain]]) ** power
        for move, kernel, outcome in self._general:
            law = kernel.laws[outcome]
            if law and id(law) not in known:
                known[id(law)] = figure(law)
            values[move] = known[id(law)]
        return values

    def time_by_state(self, moves: Floats) -> Floats:
        """The expected time in each state, from the expected number of each move."""
        made = self.routes & (moves > 0)
        times = np.zeros(len(moves))
        times[made] = moves[made] * self.moment(1)[made]
        special = np.isin(self.source, list(self.shows))
        result = np.bincount(self.source[~special], times[~special], self.size)[
            : len(self.process.states)
        ].astype(float)
        for move in np.flatnonzero(special & made):
            node = int(self.source[move])
            parts = self.kernel(node).mean_times_given(int(self.outcome[move]))
            result[list(self.shows[node])] += moves[move] * np.array(parts)
        return result

    def by_transition(self, moves: Floats) -> Floats:
        return np.bincount(self.transition, moves, len(self.process.source)).astype(float)


class _Builder:
    def __init__(self, process: Process, question: Question) -> None:
        self.process, self.question = process, question
        self.rules: list[Rule | Resumption | None] = list(process.rules)
        self.shows: dict[int, tuple[int, ...]] = {}
        self.initial = question.initial.tolist()
        nowhere = np.zeros(len(process.source), dtype=bool)
        self.to: Bools = question.to if isinstance(question, Passage) else nowhere
        self.avoid: Bools = question.avoid if isinstance(question, Passage) else nowhere
        self.kept = ~nowhere
        self.added: list[tuple[int, int, int, int]] = []
        self.target = process.target.copy()
        self.first = np.searchsorted(process.source, np.arange(len(process.states) + 1))
        self.paused: dict[int, int] = {}
        """For each resumed leg's `moving`, its `disrupted`."""

    def chain(self) -> Chain:
        legs = [(state, rule) for state, rule in enumerate(self.process.rules) if isinstance(rule, Resumable)]
        for state, rule in legs:
            self._join_leg(state, rule)
        if self.question.elapsed:
            for state in np.flatnonzero(self.question.initial).tolist():
                self.initial[
                    self._new_node(state, after(self.process.rules[state], self.question.elapsed))
                ] = self.initial[state]
                self.initial[state] = 0.0
        process, size = self.process, len(self.rules) + 2
        own = np.column_stack([process.source, self.target, process.outcome, np.arange(len(self.target))])
        source, target, outcome, transition = np.vstack(
            [own[self.kept], np.array(self.added, dtype=np.int64).reshape(-1, 4)]
        ).T
        target = np.where(self.to[transition], size - 2, np.where(self.avoid[transition], size - 1, target))
        initial = np.array([*self.initial, 0.0, 0.0])
        leads = target != INSIDE
        used = reached(size, source[leads], target[leads], initial > 0)[source]
        moves = (source[used], target[used], outcome[used], transition[used])
        return Chain(process, [*self.rules, None, None], self.shows, initial, *moves)

    def _transitions(self, state: int) -> range:
        return range(self.first[state], self.first[state + 1])

    def _join_leg(self, state: int, rule: Resumable) -> None:
        process = self.process
        disruptions = [
            move for move in self._transitions(state) if process.outcome[move] == resumed.DISRUPTED
        ]
        paused = self.paused[state] = int(process.target[disruptions[0]])
        self.kept[self._transitions(state)] = False
        self._define(state, state, rule)
        if self.initial[paused]:
            # Cargo that is found disrupted has made some progress: that of a first disruption.
            clocks = [clock for clock in (rule.disruption, rule.failure) if clock]
            rest: Rule = rule
            if all(isinstance(clock, Exponential) for clock in clocks):
                rate = sum(clock.hazard for clock in clocks if isinstance(clock, Exponential))
                rest = attrs.evolve(rule, duration=RemainingAtDisruption(rule.duration, rate))
            node = self._new_node(state, rest)
            if rest is rule:
                self.rules[node] = rule
            self.target[[move for move in self._transitions(paused) if process.outcome[move] == 0]] = node

    def _new_node(self, state: int, rule: Rule | None) -> int:
        self.rules.append(rule)
        self.initial.append(0.0)
        self._define(len(self.rules) - 1, state, rule)
        return len(self.rules) - 1

    def _define(self, node: int, state: int, rule: Rule | None) -> None:
        outcome = self.process.outcome
        moves = {move: int(outcome[move]) for move in self._transitions(state)}
        self.rules[node], self.shows[node] = rule, (state,)
        inside: list[int] = []
        if isinstance(rule, Resumable):
            paused = self.paused[state]
            both = moves | {
                move: resumed.RECOVERED + int(outcome[move]) for move in self._transitions(paused)
            }
            inner = [move for move, k in both.items() if k in (resumed.DISRUPTED, resumed.RECOVERED)]
            recovery = self.process.rules[paused]
            if self.to[inner].any() or self.avoid[inner].any():
                # The passage ends before the leg can resume, so its progress does not matter.
                self.rules[node] = Race((rule.duration, rule.disruption, rule.failure))
            elif isinstance(rule.disruption, Exponential) and isinstance(recovery, Race):
                self.rules[node], self.shows[node] = Resumption(rule, recovery), (state, paused)
                moves, inside = both, inner
        for move, k in moves.items():
            self.added.append((node, INSIDE if move in inside else int(self.target[move]), k, move))

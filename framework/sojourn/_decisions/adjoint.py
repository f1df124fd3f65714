"""A figure as a linear function of the kernels, shares and prices around one model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sojourn import _asking, _rewards
from sojourn._decisions import weights
from sojourn._decisions.figures import OF_A_PASSAGE, Figure
from sojourn._decisions.prices import prices_of
from sojourn._decisions.weights import CHANCE, MEAN, PAUSED, VARIANCE, Weights
from sojourn._kernels.chain import Chain
from sojourn._kernels.kernel import Kernel
from sojourn._kernels.rules import kernel_of
from sojourn._laws.simple import Fixed
from sojourn._process import Process
from sojourn._questions import Passage, Question, Steady
from sojourn._types import Floats

if TYPE_CHECKING:
    from sojourn._model import Model

NOISE = 4e-15
"""Of a kernel's chances and moments, relative."""


class Restructured(Exception):
    """A change that the weights do not cover, such as one that makes a move possible."""


def question_of(process: Process, figure: Figure) -> Question:
    if figure.kind not in OF_A_PASSAGE:
        return Steady(**_asking.origin(process, figure.start, 0.0))
    origin = _asking.origin(process, figure.start, figure.elapsed)
    return Passage(**origin, **_asking.goal(process, figure.to, figure.avoid)[0])


class _Term(NamedTuple):
    outcome: int
    feature: int
    weight: float
    doubt: float
    before: float
    noise: float


def _feature(kernel: Kernel, outcome: int, feature: int) -> float:
    if feature == CHANCE:
        return kernel.probabilities[outcome]
    law = kernel.laws[outcome]
    if law is None:
        raise Restructured
    if feature == PAUSED:
        return kernel.mean_times_given(outcome)[-1]
    return law.moment(1) if feature == MEAN else law.variance()


class Stays:
    """The nodes that share a rule and change together."""

    def __init__(self, adjoint: Adjoint, nodes: Sequence[int]) -> None:
        self.rule, kernel = adjoint.chain.rules[nodes[0]], adjoint.chain.kernel(nodes[0])
        self._possible = [chance > 0 for chance in kernel.probabilities]
        summed, laws = adjoint.by_outcome(nodes, len(kernel.laws)), kernel.laws
        # The likeliest outcome's chance is known least well, and the others' changes imply its own.
        top = max((kernel.probabilities[k], k) for k, law in enumerate(laws) if law)[1]
        base, base_doubt = summed[top][CHANCE], summed[top][4 + CHANCE]
        self._terms: list[_Term] = []
        self.mean = 0.0
        for k, (row, law) in enumerate(zip(summed, laws, strict=True)):
            if law:
                row[CHANCE] -= base
                row[4 + CHANCE] = 0.0 if k == top else row[4 + CHANCE] + base_doubt
                mean = law.moment(1)
                self.mean += kernel.probabilities[k] * mean
            for feature in range(4 if law else self._possible[k]):
                if row[feature] or row[4 + feature]:
                    size = before = _feature(kernel, k, feature)
                    if feature == VARIANCE:
                        size += mean * mean
                    noise = 0.0 if feature and type(law) is Fixed else NOISE * size * abs(row[feature])
                    self._terms.append(_Term(k, feature, row[feature], row[4 + feature], before, noise))

    def change(self, rule: Any) -> tuple[float, float]:
        """The figure's change with another rule, and its noise."""
        kernel, change, noise = kernel_of(rule), 0.0, 0.0
        if [chance > 0 for chance in kernel.probabilities] != self._possible:
            raise Restructured
        for outcome, feature, weight, doubt, before, own_noise in self._terms:
            after = _feature(kernel, outcome, feature)
            change += weight * (after - before)
            noise += doubt * abs(after - before)
            noise += own_noise or (after != before and NOISE * abs(weight * after))
        return change, noise


class Adjoint:
    def __init__(self, model: Model, figure: Figure) -> None:
        self.model, self.figure, self.process = model, figure, model.process
        self.question = question_of(self.process, figure)
        self.chain = Chain.of(self.process, self.question)
        self.has_prices = figure.kind in ("cost", "cost-rate")

    def agrees_with(self, value: float) -> bool:
        """Whether the weights exist, and are those of a figure with this value."""
        if self.chain.refusal or not np.isfinite(self.weights.moves + self.weights.doubt).all():
            return False
        return math.isclose(self.weights.value, value, rel_tol=1e-7, abs_tol=1e-30)

    @cached_property
    def weights(self) -> Weights:
        with np.errstate(all="ignore"):
            if self.figure.kind == "cost":
                return self._of_cost()
            if self.figure.kind == "cost-rate":
                return weights.of_long_run(self.chain, *prices_of(self.process, self.figure.measure))
            if self.figure.kind in OF_A_PASSAGE:
                return weights.of_passage(self.chain, self.figure.kind)
            return self._of_availability()

    def _of_cost(self) -> Weights:
        process, question, measure = self.process, self.question, self.figure.measure
        assert isinstance(question, Passage)
        absorbing = np.array([rule is None for rule in process.rules])[process.target]
        charged = ~(question.to | question.avoid) | absorbing
        found = weights.of_total(self.chain, *prices_of(process, measure), charged)
        at_start = _rewards.costs(process, np.zeros(len(found.time)), 0 * found.counts, self._start)[0]
        found.value += float(at_start.get(measure, 0.0))
        return found

    def _of_availability(self) -> Weights:
        """From the rarer of up and down, whose share has all its digits."""
        counted = self.process.available == (self.figure.kind == "availability")
        free = np.zeros(len(self.process.source))
        found = weights.of_long_run(self.chain, counted.astype(float), free)
        if found.value > 0.5:
            found = weights.of_long_run(self.chain, counted - 1.0, free)
            found.value += 1
        return found

    @property
    def _start(self) -> tuple[Any, ...]:
        if self.figure.kind != "cost":
            return ()
        return _asking.charged_start(self.process, self.figure.start, self.question)

    @cached_property
    def active(self) -> set[int]:
        return set(self.chain.active)

    @cached_property
    def under_way(self) -> set[int]:
        """The states whose first stay has a rule of its own."""
        added = (states for node, states in self.chain.shows.items() if node >= len(self.process.states))
        return {state for states in added for state in states}

    @cached_property
    def state_usage(self) -> Mapping[str, tuple[float, float]]:
        """What each state's cost_rate and entry_cost are multiplied by."""
        entries = _rewards.state_entries(self.process, self.weights.counts, self._start)
        usage = zip(self.weights.time.tolist(), entries.tolist(), strict=True)
        return dict(zip(self.process.states, usage, strict=True))

    @cached_property
    def phase_usage(self) -> Mapping[str, tuple[float, float]]:
        entries = _rewards.phase_entries(self.process, self.weights.counts, self._start)
        time = self.process.by_phase(self.weights.time)
        return {path: (float(time[path]), float(entries[path])) for path in time}

    @cached_property
    def _slots(self) -> tuple[dict[int, int], list[list[float]]]:
        """Weights and doubts, summed over the moves of each outcome of each node."""
        chain, both = self.chain, np.hstack([self.weights.moves, self.weights.doubt])
        both[:, [CHANCE, 4 + CHANCE]] *= chain.share[:, None]
        keys, slot = np.unique(chain.source << 32 | chain.outcome, return_inverse=True)
        sums = np.zeros((len(keys), 8))
        np.add.at(sums, slot, both)
        return {key: place for place, key in enumerate(keys.tolist())}, sums.tolist()

    def by_outcome(self, nodes: Sequence[int], outcomes: int) -> list[list[float]]:
        places, sums = self._slots
        found = []
        for outcome in range(outcomes):
            rows = [sums[places[key]] for node in nodes if (key := node << 32 | outcome) in places]
            found.append([math.fsum(column) for column in zip(*rows, strict=True)] or [0.0] * 8)
        return found

    def changes_by_state(self, other: Model) -> tuple[Floats, Floats]:
        """The figure's change in a model of the same structure, and its noise, by state."""
        old, process = self.chain, other.process
        new = Chain.of(process, question_of(process, self.figure))
        arrays = ("source", "target", "outcome", "transition", "initial")
        if process.states != self.process.states or process.enters != self.process.enters:
            raise Restructured
        if any(phase.start != self.process.phases[path].start for path, phase in process.phases.items()):
            raise Restructured
        if not all(np.array_equal(getattr(old, key), getattr(new, key)) for key in arrays):
            raise Restructured
        if self.has_prices:
            prices = (prices_of(each, self.figure.measure) for each in (process, self.process))
            if not all(map(np.array_equal, *prices)):
                raise Restructured
        moved = old.probability * (new.share - old.share) / old.share
        weight, doubt = self.weights.moves[:, CHANCE], self.weights.doubt[:, CHANCE]
        rounding = NOISE * np.abs(weight) * old.probability * np.maximum(new.share / old.share, 1.0)
        change = np.bincount(old.source, weight * moved, old.size).astype(float)
        noise = np.bincount(old.source, doubt * np.abs(moved) + rounding * (old.share < 1), old.size).astype(
            float
        )
        for node in old.active:
            if new.rules[node] != old.rules[node]:
                own, more = Stays(self, [node]).change(new.rules[node])
                change[node] += own
                noise[node] += more
        states = [old.states_of(node)[0] for node in range(old.arrived)]
        change, noise = (np.bincount(states, each[: old.arrived]).astype(float) for each in (change, noise))
        return change, noise

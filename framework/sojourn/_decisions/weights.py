"""The adjoint: what a figure gains from a small change in each move of a chain.

A move has four features: its chance, the mean stay before it, the part of that stay which a resumed leg
spends paused, and the stay's variance. A weight is how often the move's source is visited, times what the
move is worth from there on. Chances sum to 1, so a move is valued against the likeliest from its state.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from sojourn import _exact
from sojourn._exact.absorption import Absorption, leading_to
from sojourn._exact.passage import guarded_product
from sojourn._exact.steady import inflow_from
from sojourn._kernels.chain import INSIDE, Chain
from sojourn._numerics.graphs import classes
from sojourn._types import Bools, Floats, Ints

CHANCE, MEAN, PAUSED, VARIANCE = range(4)
_ROUNDING = 1e-15

Sized: TypeAlias = tuple[Floats, Floats]
"""Values, and the size of the terms that were added up to each, which is what its rounding is relative to."""


@attrs.define
class Weights:
    chain: Chain
    value: float = 0.0
    """The figure, less what is charged at the start."""
    moves: Floats = attrs.field(init=False)
    """Moves by features."""
    doubt: Floats = attrs.field(init=False)
    """The rounding error of each weight."""
    time: Floats = attrs.field(init=False)
    counts: Floats = attrs.field(init=False)
    """With `time`, what prices are multiplied by. Both are set only for figures that have prices."""
    likeliest: Ints = attrs.field(init=False)
    """For each move, the likeliest from the same node."""

    def __attrs_post_init__(self) -> None:
        chain = self.chain
        self.moves, self.doubt = np.zeros((2, len(chain.source), 4))
        order = np.argsort(np.where(chain.routes, chain.probability, -1.0))
        by_node = np.zeros(chain.size, dtype=np.int64)
        by_node[chain.source[order]] = order
        self.likeliest = by_node[chain.source]

    def add(self, feature: int, factor: Floats, worth: Sized) -> None:
        self.moves[:, feature] += guarded_product(factor, worth[0])
        self.doubt[:, feature] += _ROUNDING * guarded_product(np.abs(factor), worth[1])

    def add_own(self, factor: Floats, reward: Sized) -> None:
        """What each move earns by itself."""
        (value, size), other = reward, self.likeliest
        leads = self.chain.routes & (other != np.arange(len(other)))
        self.add(CHANCE, factor * leads, (value - value[other], size + size[other]))

    def add_onward(self, factor: Floats, versions: Sequence[Sized]) -> None:
        """What each move's target is worth. Of versions that differ by a constant, the smallest serves."""
        here, there = self.chain.target, self.chain.target[self.likeliest]
        gaps = np.array([value[here] - value[there] for value, _ in versions])
        sizes = np.array([size[here] + size[there] for _, size in versions])
        best = np.nan_to_num(sizes, nan=np.inf).argmin(axis=0), np.arange(len(here))
        self.add(CHANCE, factor * (self.chain.routes & (here != there)), (gaps[best], sizes[best]))


class _Run:
    """A chain that is followed until it leaves `within`."""

    def __init__(self, chain: Chain, within: Bools) -> None:
        self.chain, self.within = chain, within
        self.absorption = Absorption(chain, within)
        self.visits = self.absorption.visits(chain.initial)
        self._hub = int(self.visits.argmax())
        self._to_hub = Absorption(chain, within & (np.arange(chain.size) != self._hub))
        self._leaves_first = self._to_hub.values((~within[chain.target]).astype(float)) + ~within

    def onward(self, flow: Floats) -> Floats:
        """The visits that follow from so many of each move."""
        chain, made = self.chain, self.chain.routes
        return self.absorption.visits(np.bincount(chain.target[made], flow[made], chain.size).astype(float))

    def worth(self, rewards: Floats, at_end: Floats | float = 0.0) -> list[Sized]:
        """What is collected from each node on, and the same less its value at the commonest node.

        Where the end is rare, values are huge and nearly equal, and only the second keeps their differences.
        """
        ends = np.where(self.within, 0.0, at_end)
        rewards = rewards + ends[self.chain.target]

        def collected(absorption: Absorption) -> Sized:
            value = absorption.values(rewards) + ends
            signed = (rewards < 0).any() or (ends < 0).any()
            return value, absorption.values(np.abs(rewards)) + np.abs(ends) if signed else value

        (value, size), (before, size_before) = collected(self.absorption), collected(self._to_hub)
        lost = self._leaves_first
        return [(value, size), (before - value[self._hub] * lost, size_before + size[self._hub] * lost)]


def of_passage(chain: Chain, kind: str) -> Weights:
    """For `probability`, `mean` or `sd`, which are functions of Mₖ = E[Tᵏ; arrives].

    dMₖ = Σ k!/(a! b! c!) · (visits weighted by timeᵃ) · d(p · stayᵇ) · M꜀(target), over a + b + c = k.
    """
    order, weights = ("probability", "mean", "sd").index(kind), Weights(chain)
    run, source, target = (
        _Run(chain, leading_to(chain, chain.target == chain.arrived)),
        chain.source,
        chain.target,
    )
    stay = [np.ones(len(source)), *(chain.moment(k) for k in range(1, order + 1))]
    arrives, nothing = np.arange(chain.size) == chain.arrived, np.zeros(len(source))
    worth = [[*run.worth(nothing, arrives * 1.0), run.worth(nothing, arrives - 1.0)[0]]]
    visits = [run.visits]
    for k in range(1, order + 1):
        parts = [(math.comb(k, j), stay[j], k - j) for j in range(1, k + 1)]
        ahead = sum((n * guarded_product(own, worth[rest][0][0][target]) for n, own, rest in parts), nothing)
        behind = sum((n * guarded_product(own, visits[rest][source]) for n, own, rest in parts), nothing)
        worth.append(run.worth(ahead))
        visits.append(run.onward(np.where(run.within[target], behind * chain.probability, 0.0)))
    moments = [guarded_product(versions[0][0], chain.initial).sum() for versions in worth]
    weights.value, gradient = _gradient(moments)
    per_stay = np.zeros((3, 2, len(source)))
    for a, b, c in itertools.product(range(order + 1), repeat=3):
        if a + b + c <= order:
            ways = math.factorial(a + b + c) // math.prod(map(math.factorial, (a, b, c)))
            factor = gradient[a + b + c] * ways * visits[a][source]
            if b:
                term = guarded_product(factor, worth[c][0][0][target]) * chain.routes
                per_stay[b] += term, np.abs(term)
            else:
                weights.add_onward(factor, worth[c])
    if order:
        own = guarded_product(per_stay[1], stay[1]) + guarded_product(per_stay[2], stay[-1])
        weights.add_own(stay[0], tuple(own))
        weights.add(MEAN, chain.probability, tuple(per_stay[1] + guarded_product(per_stay[2], 2 * stay[1])))
        weights.add(VARIANCE, chain.probability, tuple(per_stay[2]))
    return weights


def _gradient(moments: Sequence[np.float64]) -> tuple[float, list[float]]:
    """The figure, and its derivative by each Mₖ."""
    chance = moments[0]
    if len(moments) == 1:
        return float(chance), [1.0]
    mean = moments[1] / chance
    if len(moments) == 2:
        return float(mean), [-mean / chance, 1 / chance]
    second = moments[2] / chance
    sd = np.sqrt(second - mean**2)
    return float(sd), [each / (2 * sd * chance) for each in (2 * mean**2 - second, -2 * mean, 1.0)]


class _Rewards:
    """What each move earns, from a rate for each state and a price for each transition."""

    def __init__(self, chain: Chain, rates: Floats, prices: Floats) -> None:
        self.chain, self.stay = chain, chain.moment(1)
        self.node_rate = np.append(rates, np.zeros(chain.size - len(rates)))
        extra, paused = np.zeros(chain.size), np.zeros(len(chain.source))
        for node, states in chain.shows.items():
            self.node_rate[node], extra[node] = rates[states[0]], rates[states[-1]] - rates[states[0]]
        self.rate, self.extra = self.node_rate[chain.source], extra[chain.source]
        for move in np.flatnonzero(self.extra):
            paused[move] = chain.kernel(chain.source[move]).mean_times_given(chain.outcome[move])[-1]
        self.own = guarded_product(self.rate, self.stay) + self.extra * paused + prices[chain.transition]
        self.inside = chain.target == INSIDE
        within = np.bincount(chain.source, self.own * chain.probability * self.inside, chain.size)
        self.whole = self.own + within[chain.source]
        """With the moves inside the stay, which `Absorption` passes over."""

    def weigh(self, weights: Weights, visits: Floats, gain: Floats) -> None:
        """`gain` is what each unit of time would earn anyway."""
        spent = guarded_product(gain, self.stay)
        weights.add_own(visits, (self.own - spent, np.abs(self.own) + np.abs(spent)))
        weights.add(CHANCE, visits * self.inside, (self.own, np.abs(self.own)))
        made = visits * self.chain.probability * ~self.inside
        weights.add(MEAN, made, (self.rate - gain, np.abs(self.rate) + np.abs(gain)))
        weights.add(PAUSED, made, (self.extra, np.abs(self.extra)))


def of_total(chain: Chain, rates: Floats, prices: Floats, charged: Bools) -> Weights:
    """For what is earned until a passage ends. Only the transitions that are `charged` earn their price."""
    run, weights = _Run(chain, leading_to(chain, chain.target >= chain.arrived)), Weights(chain)
    rewards, visits = _Rewards(chain, rates, prices * charged), run.visits[chain.source]
    worth = run.worth(rewards.whole)
    rewards.weigh(weights, visits, np.zeros(len(visits)))
    weights.add_onward(visits, worth)
    weights.value = float(chain.initial @ worth[0][0])
    weights.time = chain.time_by_state(visits * chain.probability)
    weights.counts = chain.by_transition(visits * chain.probability) * charged
    return weights


def of_long_run(chain: Chain, rates: Floats, prices: Floats) -> Weights:
    """For what is earned per unit of time: each closed class's gain, by the chance of ending in it."""
    weights, rewards, answer = Weights(chain), _Rewards(chain, rates, prices), _exact.steady(chain)
    weights.time, weights.counts = answer.probabilities, answer.frequencies
    weights.value = float(rates @ weights.time + prices @ weights.counts)
    source, target = chain.source[chain.routes], chain.target[chain.routes]
    label = classes(chain.size, source, target)
    passing = np.isin(label, label[source[label[source] != label[target]]])
    made = answer.frequencies[chain.transition] * (chain.routes & ~passing[chain.source])
    visits = np.bincount(chain.source, made, chain.size).astype(float)
    earned, spent = (
        np.bincount(label[chain.source], guarded_product(made, each), chain.size)[label]
        for each in (rewards.whole, rewards.stay)
    )
    gain = np.where(visits > 0, earned / spent, rewards.node_rate)
    rewards.weigh(weights, visits[chain.source], gain[chain.source])

    ranked, others = np.argsort(-visits, kind="stable"), visits > 0
    others[ranked[np.unique(label[ranked], return_index=True)[1]]] = False
    to_hubs, usual = Absorption(chain, others), guarded_product(gain[chain.source], rewards.stay)
    bias = to_hubs.values(rewards.whole - usual), to_hubs.values(np.abs(rewards.whole) + np.abs(usual))
    weights.add_onward(visits[chain.source], [bias])
    if chain.initial[passing].any():
        run = _Run(chain, passing)
        likeliest = gain[np.argmax(np.where(passing, -1.0, inflow_from(chain, run.visits)))]
        weights.add_onward(run.visits[chain.source], run.worth(np.zeros(len(made)), gain - likeliest))
    return weights

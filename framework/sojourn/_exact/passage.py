"""First passages: Mₖ(i) = E[Tᵏ; arrives | start i] solves Mₖ(i) = Σ p Σⱼ C(k, j) E[stayʲ] Mₖ₋ⱼ(next)."""

from __future__ import annotations

import math

import attrs
import numpy as np

from sojourn._exact.absorption import Absorption, leading_to
from sojourn._kernels.chain import Chain
from sojourn._process import Process
from sojourn._questions import Passage, PassageAnswer
from sojourn._types import Bools, Floats


@attrs.frozen(eq=False)
class Moments:
    """By start. All but `probability` are given arrival, and `moments` has a row for each order from 1."""

    probability: Floats
    mean: Floats
    sd: Floats
    moments: Floats


def guarded_product(a: Floats, b: Floats) -> Floats:
    """With 0 · ∞ = 0: an endless stay does not count on a path that never arrives."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _from_every_node(chain: Chain, absorption: Absorption, order: int) -> Moments:
    stay = [np.ones(len(chain.source)), *(chain.moment(k) for k in range(1, max(order, 2) + 1))]
    chance = np.minimum(absorption.values((chain.target == chain.arrived).astype(float)), 1.0)
    # Where nothing else can happen, arrival is certain and not merely 1 to rounding.
    chance[
        ~leading_to(chain, ~absorption.within[chain.target] & (chain.target != chain.arrived))
        & absorption.within
    ] = 1
    chance[chain.arrived] = 1.0
    partial = [chance]
    for k in range(1, len(stay)):
        terms = (
            math.comb(k, j) * guarded_product(stay[j], partial[k - j][chain.target]) for j in range(1, k + 1)
        )
        partial.append(absorption.values(sum(terms, np.zeros(len(chain.source)))))
    moments = np.array(partial[1:]) / chance
    mean = moments[0]
    variance = np.where(np.isinf(moments[1]), np.inf, moments[1] - mean**2)
    narrow = variance < 1e-3 * mean**2
    if narrow.any():
        # m₂ − m₁² has lost its digits, so sum the variance that each move adds.
        surprise = stay[1] + mean[chain.target] - mean[chain.source]
        surprise[np.abs(surprise) <= 4e-15 * mean[chain.source]] = 0.0
        added = guarded_product(chance[chain.target], chain.variance() + surprise**2)
        variance[narrow] = (absorption.values(added) / chance)[narrow]
    return Moments(chance, mean, np.sqrt(variance), moments[:order])


def passages(process: Process, to: Bools, avoid: Bools, order: int = 2) -> Moments:
    """The passage from every state."""
    count = len(process.states)
    chain = Chain.of(process, Passage(initial=np.full(count, 1 / count), to=to, avoid=avoid))
    with np.errstate(all="ignore"):
        every = _from_every_node(
            chain, Absorption(chain, leading_to(chain, chain.target == chain.arrived)), order
        )
    return Moments(every.probability[:count], every.mean[:count], every.sd[:count], every.moments[:, :count])


@np.errstate(all="ignore")
def passage(chain: Chain, question: Passage) -> PassageAnswer:
    absorption = Absorption(chain, leading_to(chain, chain.target == chain.arrived))
    every = _from_every_node(chain, absorption, question.order)
    weights = chain.initial * every.probability
    probability, starts = min(math.fsum(weights), 1.0), weights > 0
    answer = PassageAnswer(
        probability=0.0, mean=math.nan, sd=math.nan, moments=np.full(question.order, math.nan)
    )
    if probability:
        weights = weights[starts] / probability
        mean = float(weights @ every.mean[starts])
        variance = (
            weights @ (every.sd[starts] ** 2 + (every.mean[starts] - mean) ** 2) if mean < math.inf else mean
        )
        moments = every.moments[:, starts] @ weights
        answer = PassageAnswer(probability=probability, mean=mean, sd=math.sqrt(variance), moments=moments)
    if not question.usage:
        return answer
    ending = Absorption(chain, leading_to(chain, chain.target >= chain.arrived))
    moves = ending.visits(chain.initial)[chain.source] * chain.probability
    arriving = chain.time_by_state(guarded_product(moves, every.probability[chain.target])) / probability
    return attrs.evolve(
        answer,
        time_spent=chain.time_by_state(moves),
        counts=chain.by_transition(moves),
        arriving_time=arriving,
    )

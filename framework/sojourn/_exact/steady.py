"""The long run: each closed class's own shares, weighted by the chance of ending in it."""

from __future__ import annotations

import numpy as np

from sojourn._exact.absorption import Absorption
from sojourn._kernels.chain import Chain
from sojourn._numerics.graphs import classes, reached
from sojourn._questions import SteadyAnswer
from sojourn._types import Bools, Floats, Ints


@np.errstate(all="ignore")
def steady(chain: Chain) -> SteadyAnswer:
    source, target = chain.source[chain.routes], chain.target[chain.routes]
    label = classes(chain.size, source, target)
    passing = np.isin(label, label[source[label[source] != label[target]]])
    closed = ~passing & reached(chain.size, source, target, chain.initial > 0)
    entries = chain.initial + inflow_from(chain, Absorption(chain, passing).visits(chain.initial))
    ends_in = np.bincount(label[closed], entries[closed], chain.size).astype(float)
    ends_in /= ends_in.sum()

    absorbing = closed & (np.bincount(source, minlength=chain.size) == 0)
    moves = _visits_in_a_cycle(chain, closed & ~absorbing, label)[chain.source] * chain.probability
    process, class_of_move = chain.process, label[chain.source]
    class_of_transition = np.zeros(len(process.source), dtype=np.int64)
    class_of_transition[chain.transition[moves > 0]] = class_of_move[moves > 0]
    class_of_state = np.zeros(len(process.states), dtype=np.int64)
    class_of_state[process.source[chain.transition[moves > 0]]] = class_of_move[moves > 0]

    counts, times = chain.by_transition(moves), chain.time_by_state(moves)
    steps = np.bincount(process.source, counts, len(process.states)).astype(float)
    cycle = np.bincount(class_of_state, times, chain.size)
    # A stay of infinite mean takes all the time; between two such, the means alone do not decide.
    endless = np.bincount(class_of_state, np.isinf(times), chain.size)[class_of_state]
    shares = np.where(np.isinf(times), np.where(endless == 1, 1.0, np.nan), times / cycle[class_of_state])
    probabilities = np.where(times > 0, shares * ends_in[class_of_state], 0.0)
    embedded = np.where(
        steps > 0, steps * (ends_in / np.bincount(class_of_state, steps, chain.size))[class_of_state], 0.0
    )
    for node in np.flatnonzero(absorbing).tolist():
        state = chain.states_of(node)[0]
        probabilities[state] += ends_in[label[node]]
        embedded[state] += ends_in[label[node]]
    undecided = np.isnan(probabilities).any()
    return SteadyAnswer(
        probabilities=probabilities,
        embedded=embedded,
        frequencies=np.where(counts > 0, counts * (ends_in / cycle)[class_of_transition], 0.0),
        remark="Several states have an infinite mean stay, so their shares are undefined."
        if undecided
        else "",
    )


def inflow_from(chain: Chain, visits: Floats) -> Floats:
    moves = chain.routes & (visits[chain.source] > 0)
    return np.bincount(
        chain.target[moves], visits[chain.source[moves]] * chain.probability[moves], chain.size
    ).astype(float)


def _visits_in_a_cycle(chain: Chain, recurrent: Bools, label: Ints) -> Floats:
    """Visits to each node between two visits to one chosen node of its class."""
    nodes, visits = np.flatnonzero(recurrent), np.zeros(chain.size)
    for _ in range(200):
        # If the chosen node is so rare that the others' visits overflow, choose a commoner one.
        ranked = nodes[np.argsort(-np.nan_to_num(visits[nodes], nan=0.0), kind="stable")]
        chosen = np.zeros(chain.size)
        chosen[ranked[np.unique(label[ranked], return_index=True)[1]]] = 1.0
        visits = chosen + Absorption(chain, recurrent & (chosen == 0)).visits(inflow_from(chain, chosen))
        if visits.sum() < 1e250:
            return visits
    raise OverflowError("the long-run shares span more than floating point can hold")

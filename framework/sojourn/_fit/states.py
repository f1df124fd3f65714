"""Fits every state of a log."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import networkx as nx
import numpy as np

from sojourn._errors import InputError
from sojourn._fit.candidates import SIMPLEST, Candidate, Constant
from sojourn._fit.choosing import Search
from sojourn._fit.empirical import keep_data
from sojourn._fit.histories import grouped
from sojourn._fit.maximum import NotFitted
from sojourn._fit.samples import NOTHING, Sample, Tally
from sojourn._fit.transitions import FittedState, Form, Transition, key
from sojourn._laws.reading import as_law
from sojourn._logs.stays import CENSORED, Stays
from sojourn._types import Floats


@attrs.frozen(kw_only=True, eq=False)
class Plan:
    """How to fit. Without `candidates` the laws keep the data."""

    form: Form
    candidates: Sequence[Candidate] = ()
    strict: bool = False
    extras: Sequence[Candidate] = ()
    """Tried where no candidate fits well."""
    chosen: Mapping[str, Sequence[Candidate]] = attrs.Factory(dict)
    """By transition, in place of the candidates."""


def instant(stays: Stays) -> float:
    """Half the shortest stay that has a length. In a rounded log, that is what is rounded to 0."""
    return float(stays.duration.min(initial=math.inf, where=stays.duration > 0)) / 2


def samples(stays: Stays, counts: Floats | None = None) -> Iterator[tuple[str, list[str], Sample]]:
    """Each state that was seen to be left, its destinations, and its stays, each taken `counts` times."""
    shortest, width = instant(stays), len(stays.states) + 1
    codes = stays.source * width + np.where(stays.target == CENSORED, width - 1, stays.target)
    by_state: dict[int, dict[int, Tally]] = {}
    for rows in grouped(codes):
        if len(tally := Tally.of(stays.duration[rows], None if counts is None else counts[rows])):
            by_state.setdefault(int(stays.source[rows[0]]), {})[int(stays.target[rows[0]])] = tally
    for source, ended in by_state.items():
        censored = ended.pop(CENSORED, NOTHING)
        if ended:
            sample = Sample(
                tuple(ended.values()), censored.weighted(censored.times > 0), shortest, stays.resolution
            )
            yield stays.states[source], [stays.states[target] for target in ended], sample


def fit_states(
    stays: Stays,
    plan: Plan,
    counts: Floats | None = None,
    progress: Callable[[str, float | None], None] | None = None,
) -> dict[str, FittedState]:
    states = {}
    for done, (name, targets, sample) in enumerate(samples(stays, counts)):
        if progress:
            progress("Fitting", done / len(stays.states))
        states[name] = (
            _fit_state(name, targets, sample, plan)
            if plan.candidates
            else keep_data(targets, sample, plan.form)
        )
    return _in_route_order(_without_instant_loops(states))


def _without_instant_loops(states: dict[str, FittedState]) -> dict[str, FittedState]:
    """A model allows no loop that takes no time, so there a length of 0 stands for any below the instant."""
    graph = nx.DiGraph(
        (name, target)
        for name, state in states.items()
        for target, each in state.transitions.items()
        if each.sample and not each.sample.ended[0].longest and not each.law.moment(1)
    )
    for group in nx.strongly_connected_components(graph):
        for name, target in graph.subgraph(group).edges:
            state = states[name]
            assert state.sample
            brief = attrs.evolve(
                state.transitions[target],
                law=as_law({"dist": "uniform", "low": 0.0, "high": state.sample.instant}),
                candidate=None,
                warning=f"its stays of length 0 form a loop, so they last up to {state.sample.instant:.3g}",
            )
            states[name] = attrs.evolve(state, transitions={**state.transitions, target: brief})
    return states


def _in_route_order(states: dict[str, FittedState]) -> dict[str, FittedState]:
    graph = nx.DiGraph({name: list(state.transitions.keys() - {name}) for name, state in states.items()})
    if not nx.is_directed_acyclic_graph(graph):
        return states
    place = {name: at for at, name in enumerate(states)}
    order = nx.lexicographical_topological_sort(graph.subgraph(states), key=place.get)
    return {name: states[name] for name in order}


def _fit_state(name: str, targets: list[str], sample: Sample, plan: Plan) -> FittedState:
    separable = plan.form == "race" or not len(sample.censored)
    if separable:
        parts = [
            sample.clock(k) if plan.form == "race" else sample.bound_for(k, 0.0) for k in range(len(targets))
        ]
        problems = [([target], part) for target, part in zip(targets, parts, strict=True)]
    else:
        problems = [(targets, sample)]

    transitions: dict[str, Transition] = {}
    loglik, parameters = 0.0, 0
    for own, part in problems:
        keys = [key(name, target) for target in own]
        offered = [plan.chosen.get(each, plan.candidates) for each in keys]
        try:
            estimate, fitted = Search(part, offered, plan.strict).run(plan.extras)
        except NotFitted as failure:
            names = " or ".join(candidate.name for candidate in offered[failure.destination])
            raise InputError(
                f"{names} cannot be fitted: {failure.reason}",
                key=keys[failure.destination],
                fix="Leave out --dist to let a simpler law stand in."
                if plan.strict
                else "Try --dist empirical.",
            ) from None
        loglik, parameters = loglik + estimate.loglik, parameters + estimate.parameters
        for target, transition in zip(own, fitted, strict=True):
            transitions[target] = attrs.evolve(transition, warning=_warning(transition, plan))

    if plan.form == "race":
        transitions = {
            target: attrs.evolve(each, probability=math.nan, probability_error=math.nan)
            # A stay that ended otherwise at just the fixed time must be possible, and ties go to the first.
            for target, each in sorted(transitions.items(), key=lambda pair: pair[1].candidate == Constant())
        }
    elif separable:
        for target, ended in zip(targets, sample.ended, strict=True):
            share = ended.total / sample.total
            error = math.sqrt(share * (1 - share) / sample.total)
            transitions[target] = attrs.evolve(
                transitions[target], probability=share, probability_error=error
            )
            loglik += ended.total * math.log(share)
        parameters += len(targets) - 1
    return FittedState(
        transitions, sample, loglik, parameters, _extrapolation(transitions, sample, plan.form)
    )


def _warning(transition: Transition, plan: Plan) -> str:
    remarks = []
    name = transition.candidate.name if transition.candidate else ""
    if transition.candidate == Constant() and not plan.strict:
        remarks.append("all stays have the same length, so it is a fixed delay")
    elif transition.candidate == SIMPLEST and transition.excluded and not plan.strict:
        reasons = [
            why for why in transition.excluded.values() if "no maximum" in why or len(transition.rivals) < 2
        ]
        if reasons:
            remarks.append(f"{reasons[0]}, so the exponential stands in for richer laws")
    if transition.distance and not transition.distance.fits:
        none_fits = len(transition.rivals) > 1 and not any(rival.fits for rival in transition.rivals)
        verdict = "none of the laws fits well" if none_fits else f"the {name} law does not fit well"
        remarks.append(
            f"{verdict} (KS distance {transition.distance.ks:.2g}); --dist empirical keeps the data"
        )
    sample = transition.sample
    if (
        sample
        and transition.errors
        and sample.ended[0].total >= 20
        and sample.resolution > sample.ended[0].sd / 2
    ):
        remarks.append(f"the lengths are rounded to {sample.resolution:.3g}, which blurs the law's shape")
    if transition.errors and all(map(math.isnan, transition.errors.values())):
        remarks.append("the likelihood has no clear peak, so there are no standard errors")
    return "; ".join(remarks)


def _extrapolation(transitions: Mapping[str, Transition], sample: Sample, form: Form) -> str:
    def survival(times: Floats) -> Floats:
        rows = [each.law.sf(times) for each in transitions.values()]
        weights = [each.probability for each in transitions.values()]
        return np.asarray(np.prod(rows, axis=0) if form == "race" else np.dot(weights, rows))

    if all(each.candidate == Constant() for each in transitions.values()):
        return ""
    share, unseen = float(survival(np.array([sample.longest]))[0]), sample.unseen(survival)
    if unseen < 0.5 and (share < 0.1 or not len(sample.censored)):
        return ""
    return (
        f"{100 * share:.2g} % of the fitted stays last longer than any was watched ({sample.longest:.4g}), "
        f"and {100 * unseen:.0f} % of the mean stay lies beyond that. Means and long-run figures rest on "
        "the law's tail, which the data do not show; --dist empirical assumes none"
    )

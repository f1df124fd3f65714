"""The long run: the chance of ending in each closed class, times the shares within it."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np

from sojourn._process import Process
from sojourn._questions import Question, SteadyAnswer
from sojourn._rules import Departure
from sojourn._simulation import structure
from sojourn._simulation.mechanism import Mechanism
from sojourn._simulation.walk import Step, Walk
from sojourn._types import Bools, Floats, Ints
from sojourn_plugins.solvers.simulation import intervals
from sojourn_plugins.solvers.simulation.batches import PILOT, Campaign, Tally
from sojourn_plugins.solvers.simulation.intervals import add_at
from sojourn_plugins.solvers.simulation.steady_runs import SteadyRuns

_CYCLES_PER_WINDOW = 8
_MOST_PROBES = 16_384


class _Shares(NamedTuple):
    """By state, by state and by transition, with the groups of runs on the last axis."""

    probabilities: Floats
    embedded: Floats
    frequencies: Floats


def answer(process: Process, question: Question, campaign: Campaign) -> SteadyAnswer:
    last = structure.last_period(process)[1]
    can, can_at_last = structure.possible(process), structure.possible(last)
    reached = structure.reachable(process, question.initial, can)
    label = np.where(reached, structure.closed_classes(last, can_at_last), -1)
    label[label >= 0] = np.unique(label[label >= 0], return_inverse=True)[1]
    recurrent = can_at_last & (label[process.source] >= 0)
    job, detour = _plan(process, question, label, recurrent, campaign)
    endless, unsteady = _heavy_states(last, recurrent)

    def shares(tally: Tally, pooled: bool) -> _Shares:
        sums = {name: a.sum(axis=1, keepdims=True) if pooled else a for name, a in tally.sums.items()}
        return _shares(process, label, recurrent, endless, sums)

    def floor(tally: Tally) -> float:
        """The share that a detour may hold which no run has taken."""
        spent = np.bincount(label[label >= 0], tally.sums["time"].sum(axis=1)[label >= 0])
        timed = np.bincount(label[endless], minlength=len(spent)) == 0
        hidden = intervals.Z**2 * detour[timed & (spent > 0)] / spent[timed & (spent > 0)]
        chance = intervals.unseen(tally.runs) if len(spent) > 1 or not job.window else 0.0
        return float(max(hidden.max(initial=0.0), chance))

    def error_of(tally: Tally) -> float:
        found = shares(tally, pooled=False)
        rows = [*found[:2], found.probabilities[process.available].sum(axis=0, keepdims=True)]
        drift = np.abs(tally.sums["drift"].sum(axis=1)).max() / max(tally.sums["time"].sum(), 1e-300)
        error = intervals.of_groups(np.concatenate(rows)).max() + floor(tally) + drift
        return float(error) if error < 1 and tally.complete else 1.0

    hopeless = not np.isfinite(detour).all() or _in_doubt(label, endless, unsteady)
    tally = campaign.gather(
        job,
        (lambda _: 0.0) if hopeless else error_of,
        0 if job.window else campaign.usual_runs // 16,
        unit=job.groups * max(len(job.hubs), 1),
    )
    error = 1.0 if hopeless else error_of(tally)
    found = shares(tally, pooled=True)
    frequencies = found.frequencies[:, 0]
    widths = intervals.of_groups(shares(tally, pooled=False).frequencies) + floor(tally) * frequencies.sum()
    remark = campaign.remark(tally, error)
    if _in_doubt(label, endless, unsteady):
        remark = "A stay has an infinite variance, so the estimates have no confidence interval."
    elif hopeless:
        remark = "Some states are left too slowly for runs to show their share. Use another solver."
    return SteadyAnswer(
        probabilities=found.probabilities[:, 0],
        embedded=found.embedded[:, 0],
        frequencies=frequencies,
        error=error,
        remark=remark,
        half_widths={"frequencies": widths},
    )


def _plan(
    process: Process, question: Question, label: Ints, recurrent: Bools, campaign: Campaign
) -> tuple[SteadyRuns, Floats]:
    """The job, and for each class the longest mean time from any of its states to its hub."""
    last, mechanism = structure.last_period(process)[1], Mechanism(process)
    at_last = Mechanism(last) if process.periods else mechanism
    # Coming back to a leg that resumes is no new start, nor is its disrupted state.
    renews = recurrent & ~np.isin(process.target, list(at_last.moving))
    afresh = renews & ~(np.isin(process.source, list(at_last.moving)) & (process.outcome == 0))
    hubs = _hubs(process, at_last, label, afresh, campaign)
    job = SteadyRuns(
        mechanism=mechanism,
        at_last=at_last,
        initial=question.initial,
        elapsed=question.elapsed,
        label=label,
        groups=intervals.groups_for(2 * len(label) + len(recurrent) + 1000 * len(hubs)),
        hubs=hubs,
        returns=afresh & np.isin(process.target, hubs),
    )
    cycling = np.unique(process.source[recurrent])
    detour = _detours(job, cycling, campaign)
    timetables = [rule.cycle for state in cycling if isinstance(rule := last.rules[state], Departure)]
    if timetables:
        longest = max(*timetables, detour[np.isfinite(detour)].max(initial=0.0))
        job = attrs.evolve(job, window=_CYCLES_PER_WINDOW * longest)
    return job, detour


def _hubs(process: Process, mechanism: Mechanism, label: Ints, afresh: Bools, campaign: Campaign) -> Ints:
    """In each class that moves, the state that a short trial starts afresh most often."""
    candidates = np.unique(process.target[afresh])
    if not len(candidates):
        return candidates
    counts = np.zeros(len(afresh) + 1)

    def observe(step: Step) -> None:
        add_at(counts, step.edges, 1.0)

    firsts = candidates[np.unique(label[candidates], return_index=True)[1]]
    trial = Walk(mechanism, campaign.batch(0).generator(), np.repeat(firsts, PILOT), observer=observe)
    trial.run(campaign.by(0.1), events=100 * PILOT * len(firsts))
    entries = np.bincount(process.target[afresh], counts[:-1][afresh], len(label))
    ranked = candidates[np.argsort(-entries[candidates], kind="stable")]
    return ranked[np.unique(label[ranked], return_index=True)[1]]


def _detours(job: SteadyRuns, states: Ints, campaign: Campaign) -> Floats:
    longest = np.zeros(job.label.max() + 1)
    if not len(states):
        return longest
    batch = campaign.batch(0, share=0.5)
    rng = batch.generator()
    if len(states) > _MOST_PROBES:
        states = rng.choice(states, _MOST_PROBES, replace=False)
    repeats = max(min(64, 4096 // len(states)), 1)
    walk = job.cycles(rng, np.repeat(states, repeats))
    walk.run(batch.deadline)
    walk.time[walk.unfinished()[0]] = math.inf
    np.maximum.at(longest, job.label[states], walk.time.reshape(-1, repeats).mean(axis=1))
    return longest


def _heavy_states(process: Process, recurrent: Bools) -> tuple[Ints, Ints]:
    """The recurrent states whose stay has an infinite mean, and those with an infinite variance."""
    unsteady = np.unique(process.source[recurrent & structure.heavy(process, 2)])
    if not len(unsteady):
        return unsteady, unsteady
    return np.unique(process.source[recurrent & structure.heavy(process, 1)]), unsteady


def _in_doubt(label: Ints, endless: Ints, unsteady: Ints) -> bool:
    """Heavy tails leave the shares known only where one state alone in its class has an infinite mean."""
    return bool((np.bincount(label[endless], minlength=label.max() + 1)[label[unsteady]] != 1).any())


def _shares(
    process: Process, label: Ints, recurrent: Bools, endless: Ints, sums: dict[str, Floats]
) -> _Shares:
    inside = label >= 0

    def in_class(values: Floats) -> Floats:
        totals = np.zeros_like(sums["ends"])
        np.add.at(totals, label[inside], values[inside])
        return np.asarray(totals[label])

    time, counts = sums["time"].copy(), np.where(recurrent[:, None], sums["counts"], 0.0)
    steps = np.zeros_like(time)
    np.add.at(steps, process.source, counts)
    absorbing = inside & (np.bincount(process.source[recurrent], minlength=len(label)) == 0)
    time[absorbing] = steps[absorbing] = 1.0
    stalled = np.isin(label, label[endless])
    time[stalled & ~np.isin(np.arange(len(label)), endless)] = counts[stalled[process.source]] = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = np.where(inside[:, None], (sums["ends"] / sums["ends"].sum(axis=0))[label], 0.0)
        per_time, per_step = (np.where(weight == 0, 0.0, weight / in_class(v)) for v in (time, steps))
        return _Shares(time * per_time, steps * per_step, counts * per_time[process.source])

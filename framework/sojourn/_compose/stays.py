"""One state across all periods: a rule for each period, and one set of outcomes and destinations for all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sojourn._blocks.state import Step
from sojourn._errors import InputError
from sojourn._fields import normalised
from sojourn._laws.simple import Exponential
from sojourn._rules import ByFunction, ByTime, Choice, Race, Resumable, Rule

Share: TypeAlias = Any
"""A probability or, in a model with periods, an array with one for each."""

_NEVER = Exponential(rate=1e-300)


class Move(NamedTuple):
    outcome: int
    destination: str
    is_exit: bool
    share: Share


class Stay(NamedTuple):
    """A state of a block. Rules and costs are listed by period."""

    status: str
    rules: Sequence[Rule | None]
    cost_rates: Sequence[Mapping[str, float]]
    entry_costs: Sequence[Mapping[str, float]]
    moves: Sequence[Move]


def changed_by_period(what: str, key: str = "") -> InputError:
    return InputError(
        f"a period changes {what}",
        key=key,
        fix="A period may change laws, probabilities and costs, and the structure must stay as it is.",
    )


def shares(branches: Sequence[str | Mapping[str, float]]) -> dict[str, Share]:
    """The destinations that have a chance in any period."""
    if len(branches) > 1:
        each = [shares([branch]) for branch in branches]
        names = dict.fromkeys(name for period in each for name in period)
        return {name: np.array([period.get(name, 0.0) for period in each]) for name in names}
    branch = branches[0]
    if isinstance(branch, str):
        return {branch: 1.0}
    return {name: share for name, share in zip(branch, normalised(branch.values()), strict=True) if share}


def aligned(steps: Sequence[Step]) -> tuple[list[Rule | None], Sequence[int]]:
    """Each period's rule without the outcomes that no period has, and the numbers of the outcomes kept."""
    rules = [step.rule for step in steps]
    every = range(len(steps[0].branches))
    if len(steps) > 1:
        rules = _of_one_kind(steps)
    if isinstance(rules[0], Race | Choice):
        possible = [_possible(rule) for rule in rules]
        if not all(possible[0]):
            kept = [outcome for outcome in every if any(period[outcome] for period in possible)]
            if any(step.keeps_idle_clocks for step in steps):
                return rules, kept
            return [_only(rule, kept) for rule in rules], kept
    if isinstance(rules[0], Resumable) and not any(_possible(rule)[2] for rule in rules):
        return rules, (0, 1)
    return rules, every


def _of_one_kind(steps: Sequence[Step]) -> list[Any]:
    rules: list[Any] = [step.rule for step in steps]
    if any(isinstance(rule, Resumable) for rule in rules):
        # In a period without disruptions, a leg still carries on from where an earlier one stopped it.
        rules = [
            Resumable(rule.clocks[0] or _NEVER, rule.clocks[1] or _NEVER, rule.clocks[2])
            if isinstance(rule, Race) and len(rule.clocks) == 3
            else rule
            for rule in rules
        ]
    for step, rule in zip(steps, rules, strict=True):
        same_kind = type(rule) is type(rules[0]) and step.key == steps[0].key
        by_name = step.key == "race" or isinstance(rule, Choice | ByFunction)
        if (
            not same_kind
            or len(step.branches) != len(steps[0].branches)
            or (by_name and step[1] != steps[0][1])
        ):
            raise changed_by_period("the form of a state, or which destinations have clocks")
    return rules


def _possible(rule: Any) -> list[bool]:
    if isinstance(rule, Choice):
        return [chance > 0 for chance in rule.probabilities]
    clocks = rule.clocks if isinstance(rule, Race) else (rule.duration, rule.disruption, rule.failure)
    return [clock is not None for clock in clocks]


def _only(rule: Any, kept: Sequence[int]) -> Rule | None:
    if isinstance(rule, Choice):
        return Choice(tuple(rule.probabilities[k] for k in kept), tuple(rule.laws[k] for k in kept))
    return Race(tuple(rule.clocks[k] for k in kept)) if kept else None


def laws_of(rule: Rule | None) -> Sequence[Any]:
    """The laws in a rule, by outcome where each outcome has one. Clocks that never ring are None."""
    match rule:
        case Race():
            return rule.clocks
        case Choice():
            return rule.laws
        case Resumable():
            return rule.duration, rule.disruption, rule.failure
        case ByTime() | ByFunction():
            return (rule.law,)
    return ()

"""Intervals for the headline figures, by fitting again to entities drawn with replacement."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._fit.figures import Headlines, quietly
from sojourn._fit.histories import Histories
from sojourn._fit.modelling import Outline, build
from sojourn._fit.states import Plan, fit_states
from sojourn._fit.transitions import FittedState, key
from sojourn._parallel import run_tasks
from sojourn._questions import Settings

LEVEL = 0.95
_LEAST_ENTITIES = 5
_ENOUGH_RESAMPLES = 40
"""With fewer, the ends of a 95 % interval are just the least and the greatest value."""


class Intervals(NamedTuple):
    bounds: dict[str, tuple[float, float]]
    resamples: int
    by_entity: bool
    warnings: list[str]


@attrs.frozen(eq=False)
class _Refit:
    histories: Histories
    plan: Plan
    outline: Outline
    headlines: Headlines
    by_entity: bool
    states: frozenset[str]

    def __call__(self, seed: np.random.SeedSequence) -> dict[str, float]:
        stays = self.histories.stays
        units = stays.entity if self.by_entity else np.arange(len(stays.entity))
        size = int(units[-1]) + 1
        drawn = np.random.default_rng(seed).integers(size, size=size)
        counts = np.bincount(drawn, minlength=size)[units].astype(float)
        states = fit_states(stays, self.plan, counts)
        start = self.histories.start(counts) if self.by_entity and stays.linked else self.outline.start
        needed = {
            *start,
            *(target for state in states.values() for target in state.transitions),
        } & self.states
        if not start or needed - states.keys():
            raise InputError("a state is entered but never left")
        with quietly():
            return self.headlines.figures(build(states, attrs.evolve(self.outline, start=start)))


def intervals(
    histories: Histories,
    states: Mapping[str, FittedState],
    plan: Plan,
    outline: Outline,
    headlines: Headlines,
    count: int,
    settings: Settings,
) -> Intervals:
    """Percentile intervals. Each transition keeps the family that was chosen for it."""
    chosen = {
        key(source, target): transition.candidate.again(transition.parts)
        for source, state in states.items()
        for target, transition in state.transitions.items()
        if transition.candidate
    }
    entities, warnings = int(histories.stays.entity[-1]) + 1, []
    by_entity = entities >= _LEAST_ENTITIES
    if not by_entity:
        warnings.append(
            f"The bootstrap draws single stays, since the log has fewer than {_LEAST_ENTITIES} entities. "
            "If stays are dependent, its intervals are too narrow."
        )
    same_laws = attrs.evolve(plan, chosen=chosen, strict=False, extras=())
    refit = _Refit(histories, same_laws, outline, headlines, by_entity, frozenset(states))
    seeds = np.random.SeedSequence(settings.seed or 0).spawn(count)
    outcomes = [
        outcome for _, outcome in sorted(run_tasks(refit, seeds, settings, "Bootstrap"), key=lambda o: o[0])
    ]
    results = [outcome for outcome in outcomes if not isinstance(outcome, Exception)]
    if failures := [outcome for outcome in outcomes if isinstance(outcome, Exception)]:
        warnings.append(
            f"{len(failures):,} of the {count:,} resamples gave no model and are left out: {failures[0]}"
        )
    if len(results) < _ENOUGH_RESAMPLES:
        warnings.append(
            f"{len(results)} resamples are too few for 95 % intervals, which are then too narrow."
        )
    bounds = {}
    for name in results[0] if results else ():
        values = np.sort([result[name] for result in results])
        outside = max(int((len(values) + 1) * (1 - LEVEL) / 2) - 1, 0)
        bounds[name] = float(values[outside]), float(values[-1 - outside])
    return Intervals(bounds, len(results), by_entity and histories.stays.linked, warnings)

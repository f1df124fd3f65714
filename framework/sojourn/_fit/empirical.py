"""Laws that keep the data: the Aalen–Johansen estimate, which for one destination is Kaplan–Meier's."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sojourn._fit.kaplan_meier import Observed
from sojourn._fit.samples import Sample, Tally
from sojourn._fit.transitions import FittedState, Form, Transition
from sojourn._laws.base import Law
from sojourn._laws.reading import as_law

_MOST_REPEATS = 10_000
"""More stays than this are listed by length, with their counts as weights."""


def keep_data(targets: Sequence[str], sample: Sample, form: Form) -> FittedState:
    observed = Observed(Tally.joined(*sample.ended), sample.censored)
    per_stay = observed.survival_before / observed.at_risk
    masses = [
        ended.weighted(per_stay[np.searchsorted(observed.times, ended.times)]) for ended in sample.ended
    ]
    warning = ""
    if observed.beyond:
        shares = [mass.total / (1 - observed.beyond) * observed.beyond for mass in masses]
        rests = (Tally(np.array([observed.longest]), np.array([share])) for share in shares)
        masses = [Tally.joined(mass, rest) for mass, rest in zip(masses, rests, strict=True)]
        warning = (
            f"{100 * observed.beyond:.2g} % of the probability lies beyond the last stay seen to end. "
            f"It is put at the longest censored stay, {observed.longest:.6g}, so means are too low"
        )

    transitions = {}
    for k, (target, mass) in enumerate(zip(targets, masses, strict=True)):
        if form == "race" and len(targets) > 1:
            transitions[target] = Transition(
                law=_law(_clock(masses, k, sample.resolution)), sample=sample.clock(k)
            )
        elif len(sample.censored):
            transitions[target] = Transition(
                law=_law(mass), sample=sample.bound_for(k, 0.0), probability=mass.total
            )
        else:
            share = sample.ended[k].total / sample.total
            transitions[target] = Transition(
                law=_law(sample.ended[k], counted=True),
                sample=sample.bound_for(k, 0.0),
                probability=share,
                probability_error=math.sqrt(share * (1 - share) / sample.total),
            )
    return FittedState(transitions, sample, warning=warning)


def _clock(masses: Sequence[Tally], k: int, step: float) -> Tally:
    """The clock that gives destination k its masses, where a tie goes to the clock listed first."""
    times, at_risk = masses[k].times, np.zeros(len(masses[k]))
    for j, other in enumerate(masses):
        remaining = np.append(np.cumsum(other.counts[::-1])[::-1], 0.0)
        at_risk += remaining[np.searchsorted(other.times, times, side="right" if j < k else "left")]
    hazards = masses[k].counts / at_risk
    survival = np.cumprod(np.append(1.0, 1 - hazards))
    longest = max(mass.longest for mass in masses)
    # Another clock has rung by the longest stay, so it does not matter when after that this one does.
    too_late = longest + (step or 1e-9 * longest or 1.0)
    return Tally.of(np.append(times, too_late), survival * np.append(hazards, 1.0))


def _law(tally: Tally, *, counted: bool = False) -> Law:
    if counted and (tally.total <= _MOST_REPEATS or tally.total == len(tally)):
        return as_law({"dist": "empirical", "samples": np.repeat(tally.times, tally.counts.astype(int))})
    weights = tally.counts if counted else tally.counts / tally.total
    return as_law({"dist": "empirical", "samples": tally.times, "weights": weights})

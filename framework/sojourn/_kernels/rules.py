"""The kernel of each event rule, and the rule that is left after some time has been spent."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._kernels.kernel import Kernel
from sojourn._kernels.races import race_kernel
from sojourn._kernels.resumed import ResumedKernel, Resumption
from sojourn._laws.atoms import SAME_TIME
from sojourn._laws.base import Law
from sojourn._laws.residual import log_survival, residual
from sojourn._laws.weighted import Weight, Weighted
from sojourn._rules import ByFunction, ByTime, Choice, Departure, Race, Resumable, Rule
from sojourn._types import Floats


def kernel_of(rule: Rule | Resumption) -> Kernel:
    match rule:
        case Race(clocks):
            return race_kernel(clocks)
        case Choice(probabilities, laws):
            return Kernel(probabilities, laws)
        case ByTime(law, limits):
            return _split(law, [_between(*ends) for ends in pairwise((-math.inf, *limits, math.inf))])
        case ByFunction(law, chances):
            return _split(law, [Weight(partial(_chance, chance, 0.0)) for chance in chances])
        case Resumption():
            return ResumedKernel(rule)
    raise TypeError(f"{type(rule).__name__} has no kernel")


def _split(law: Law, weights: list[Weight]) -> Kernel:
    parts = [Weighted(law, weight) for weight in weights]
    total = math.fsum(part.mass for part in parts)
    return Kernel([part.mass / total for part in parts], parts)


def _between(low: float, high: float) -> Weight:
    def of_atoms(t: Floats) -> Floats:
        return ((t > low * (1 + SAME_TIME)) & (t <= high * (1 + SAME_TIME))).astype(float)

    return Weight(lambda t: ((t >= low) & (t <= high)).astype(float), of_atoms, window=(max(low, 0.0), high))


def _chance(function: Callable[..., object], elapsed: float, t: Floats) -> Floats:
    return np.broadcast_to(np.asarray(function(t.ravel() + elapsed), dtype=float), t.size).reshape(t.shape)


def check_elapsed(rule: Rule | None, elapsed: float) -> None:
    """Refuse a time that the stay cannot have lasted."""
    match rule:
        case Race(clocks):
            laws, combine = [clock for clock in clocks if clock], min
        case Choice(probabilities, choices):
            laws, combine = [law for p, law in zip(probabilities, choices, strict=True) if p], max
        case ByTime(law) | ByFunction(law):
            laws, combine = [law], min
        case Resumable(duration, _, failure):
            laws, combine = [law for law in (duration, failure) if law], min
        case Departure(times, cycle, cutoff):
            wait = cutoff + float(np.diff([*times, times[0] + cycle]).max())
            if elapsed > wait:
                raise InputError(
                    f"no wait there is longer than {wait:g}", fix="Check the state and the time."
                )
            return
        case _:
            return
    if combine(log_survival(law, elapsed) for law in laws) == -math.inf:
        longest = combine(law.support()[1] for law in laws)
        limit = (
            f"it is over by {longest:g}"
            if longest <= elapsed * (1 + SAME_TIME)
            else "its chance is 0 in floating point"
        )
        raise InputError(
            f"a stay there cannot last beyond {elapsed:g}: {limit}", fix="Check the state and the time."
        )


def after(rule: Rule | None, elapsed: float) -> Rule | None:
    """The rule for the rest of a stay that has lasted `elapsed`."""
    match rule:
        case Race(clocks):
            return Race(tuple(clock and residual(clock, elapsed) for clock in clocks))
        case Choice(probabilities, laws):
            with np.errstate(divide="ignore"):
                logs = np.log(probabilities) + [log_survival(law, elapsed) for law in laws]
            odds = np.exp(logs - logs.max())
            left = tuple(residual(law, elapsed) if odd else law for odd, law in zip(odds, laws, strict=True))
            return Choice(tuple(odds / odds.sum()), left)
        case ByTime(law, limits):
            return ByTime(residual(law, elapsed), tuple(limit - elapsed for limit in limits))
        case ByFunction(law, chances):
            return ByFunction(
                residual(law, elapsed), tuple(partial(_chance, each, elapsed) for each in chances)
            )
        case Resumable(duration, _, failure):
            return attrs.evolve(
                rule, duration=residual(duration, elapsed), failure=failure and residual(failure, elapsed)
            )
    return rule

"""Laws from a summary alone: a mean, with a standard deviation or a variance."""

from __future__ import annotations

import math

import numpy as np

from sojourn import _registry
from sojourn._errors import InputError, located
from sojourn._fields import POSITIVE, Kind
from sojourn._fit.candidates import Family, families
from sojourn._fit.coordinates import Axis, changed, slots
from sojourn._laws.base import Law
from sojourn._laws.simple import Fixed
from sojourn._types import Floats

_SPREAD = Kind(low=0)


def match_moments(
    mean: float, sd: float | None = None, *, variance: float | None = None, dist: str = "gamma"
) -> Law:
    """The law of the family `dist` with this mean and spread, or a fixed delay if there is no spread.

    A family with one parameter matches the mean alone, and an Erlang law comes as near the spread as it can.
    """
    with located("dist"):
        family = Family(_registry.find("distribution", dist))
        if not family.example or not family.parameters:
            choices = ", ".join(other.name for other in families())
            raise InputError(f"the law {dist!r} cannot be matched to moments", fix=f"Choose from: {choices}.")
    if (sd is not None) + (variance is not None) != 1 and (sd is not None or family.parameters > 1):
        raise InputError("the spread is needed once", fix="Give either the sd or the variance.")
    with located("mean"):
        mean = POSITIVE.read(mean)
    with located("sd" if variance is None else "variance"):
        sd = (
            math.sqrt(_SPREAD.read(variance))
            if variance is not None
            else _SPREAD.read(mean if sd is None else sd)
        )
    if sd == 0 and family.parameters > 1:
        return Fixed(mean)
    return _matched(family.law.guess(mean, sd or mean) or family.example, mean, sd)


def _matched(law: Law, mean: float, sd: float) -> Law:
    axes = [Axis(slot, mean) for slot in slots(law) if not slot.whole]

    def at(x: Floats) -> Law:
        return changed(
            law, [axis.slot for axis in axes], [a.value(i) for a, i in zip(axes, x.tolist(), strict=True)]
        )

    def misses(candidate: Law) -> Floats:
        ratios = [
            candidate.moment(1) / mean,
            *([math.sqrt(candidate.variance()) / sd] if len(axes) > 1 else []),
        ]
        return np.asarray(np.log(np.clip(ratios, 1e-100, 1e100)))

    if np.abs(misses(law)).max() < 1e-9:
        return law
    from scipy.optimize import least_squares

    def residuals(x: Floats) -> Floats:
        try:
            return misses(at(x))
        except (InputError, ArithmeticError):
            return np.full(min(len(axes), 2), 1e3)

    starts = (np.array([axis.start() for axis in axes]) + offset for offset in (0.0, 1.0, -1.0))
    for start in starts:
        found = least_squares(residuals, start, xtol=1e-13, gtol=1e-13, max_nfev=60)
        if np.abs(found.fun).max() < 1e-7:
            return at(found.x)
    raise InputError(
        f"found no {law.dist} law with the mean {mean:g} and the sd {sd:g}",
        fix="Choose another, such as gamma.",
    )

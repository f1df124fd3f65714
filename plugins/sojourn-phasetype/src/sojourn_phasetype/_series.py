"""A Coxian law as a mixture: with chance `weights[m]` the time is the sum of the first m + 1 phases.

Every phase-type law without loops has this form with falling rates (Cumani's canonical form).
The weights enter linearly, which is what approximation and fitting make use of.
"""

from __future__ import annotations

import numbers

import numpy as np

from sojourn import InputError
from sojourn.plugin import Floats

from ._chain import Chain
from ._laws import Coxian


def check_phases(phases: int, most: int) -> None:
    if not isinstance(phases, numbers.Integral) or not 1 <= phases <= most:
        raise InputError(
            f"{phases!r} is out of range", key="phases", fix=f"Give a whole number from 1 to {most}."
        )


def in_phase(rates: Floats, times: Floats) -> Floats:
    """Times by phases: the chance of being in each when all are gone through."""
    return Chain.in_series(rates, np.ones(len(rates) - 1)).occupancy(times)[:, :-1]


def coxian(rates: Floats, weights: Floats) -> Coxian:
    reaching = np.cumsum(weights[::-1])[::-1]
    used = reaching > 0
    return Coxian(rates[used].tolist(), (reaching[used][1:] / reaching[used][:-1]).tolist())

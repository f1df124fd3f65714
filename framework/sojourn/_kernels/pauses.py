"""Where pauses of fixed length move the jumps and corners of a resumed leg."""

from __future__ import annotations

import math

import numpy as np

from sojourn._kernels.kernel import INSTANT
from sojourn._laws.atoms import NO_ATOMS, Atoms
from sojourn._laws.base import Law
from sojourn._numerics import lattice

_MOST_PAUSES, _MOST_PAIRS = 20_000, 2_000_000


def density_jumps(law: Law) -> Atoms:
    """The finite ones."""
    times = np.unique([t for t in (*law.support(), *law.breakpoints()) if 0 < t < math.inf])
    if law.atoms().mass > 1 - 1e-14 or not len(times):
        return NO_ATOMS
    near, far = (law.pdf(times * (1 + gap)) - law.pdf(times * (1 - gap)) for gap in (1e-9, 1e-7))
    return Atoms.gather(times, np.where(np.abs(near - far) < 1e-3 * np.abs(near), near, 0.0))


def convolved(first: Atoms, second: Atoms) -> Atoms | None:
    """None if there are too many sums."""
    pairs = len(first) * len(second)
    if pairs > 1e4:
        finest = (first.times[-1] + second.times[-1]) / min(pairs / 4, _MOST_PAIRS)
        if step := lattice.common_step(np.append(first.times, second.times), finest):
            return Atoms.gather(*lattice.sums(first, second, step))
    if pairs > _MOST_PAIRS:
        return None
    return Atoms.gather(
        np.add.outer(first.times, second.times).ravel(), np.outer(first.weights, second.weights).ravel()
    )


def with_fixed_pauses(
    ends: Atoms, pause_rate: float, rate: float, pause: Atoms, fewest: int = 0
) -> tuple[Atoms, float]:
    """Where the progress's atoms fall after any number of fixed pauses, and the weight that was left out."""
    from scipy.special import gammainc, xlogy

    expected, unit = rate * pause.mass * ends.times, pause.scaled(1 / (pause.mass or 1))
    # The weights of meeting no other pause. That of meeting none at all may underflow, so logarithms follow.
    weights = ends.weights * np.exp(expected - pause_rate * ends.times)
    parts, lost, listed = [NO_ATOMS], float(weights.sum()), 0
    pauses: Atoms | None = INSTANT
    for count in range(_MOST_PAUSES):
        chances = np.exp(xlogy(count, expected) - expected - math.lgamma(count + 1))
        if pauses is None or (part := convolved(Atoms(ends.times, weights * chances), pauses)) is None:
            break
        parts.append(part if count >= fewest else NO_ATOMS)
        lost, listed = float(np.abs(weights) @ gammainc(count + 1, expected)), listed + len(part)
        if lost <= 1e-20 * np.abs(weights).sum() or listed > 2 * _MOST_PAIRS:
            break
        pauses = convolved(pauses, unit)
    atoms = Atoms.gather(np.concatenate([p.times for p in parts]), np.concatenate([p.weights for p in parts]))
    return atoms, lost if lost > 1e-19 * atoms.mass else 0.0

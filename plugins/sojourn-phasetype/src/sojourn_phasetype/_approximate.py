"""A phase-type law close to any other, and how close."""

from __future__ import annotations

import itertools
import math

import attrs
import numpy as np

from sojourn import Exponential, InputError
from sojourn.plugin import Floats, Law, LawLike, as_law

from ._laws import MOST_PHASES, ChainLaw, Coxian
from ._series import check_phases, coxian, in_phase

DEFAULT_PHASES = 12
_MOST_FREE_RATES = 24
_LEVELS = 1 / (1 + np.exp(np.sinh(np.linspace(3.0, -3.0, 120))))  # Dense in the middle, out to 4e-5.
_ROUNDING = 1e-12


@attrs.frozen
class Approximation:
    law: ChainLaw
    error: float
    """What the two CDFs never differ by. A jump of the original makes it at least half the jump."""


def approximate(law: LawLike, phases: int = DEFAULT_PHASES) -> Approximation:
    """A law of at most `phases` phases with the same mean, if finite, and the closest CDF found."""
    check_phases(phases, MOST_PHASES)
    original = as_law(law)
    if isinstance(original, ChainLaw) and original.phases <= phases:
        return Approximation(original, 0.0)
    if isinstance(original, Exponential):
        return Approximation(Coxian([original.hazard], []), 0.0)
    mean, variance = original.moment(1), original.variance()
    if not mean > 0:
        raise InputError("a time of 0 has no phase-type law", fix="Give it a small positive time.")
    shape = round(mean * mean / variance) if 0 < variance < math.inf else 0
    if 1 <= shape <= phases and _is_same(original, _erlang(shape, mean)):
        return Approximation(_erlang(shape, mean), 0.0)
    # No law of so many phases is narrower than the Erlang.
    close = (
        _erlang(phases, mean) if variance < mean * mean / phases < math.inf else _closest(original, phases)
    )
    return Approximation(close, _distance(original, close))


def _erlang(shape: int, mean: float) -> Coxian:
    return Coxian([shape / mean] * shape, [1.0] * (shape - 1))


def _is_same(law: Law, other: Law) -> bool:
    times = law.ppf(_LEVELS)
    return bool(np.abs(other.cdf(times) - law.cdf(times)).max() < _ROUNDING)


def _closest(law: Law, phases: int) -> Coxian:
    """Least squares on the survival function: a search over the rates, with the best weights for each."""
    from scipy.optimize import least_squares, nnls

    mean, quantiles = law.moment(1), law.ppf(_LEVELS)
    scale = float(np.median(quantiles)) or mean
    # The quantiles alone would leave the gaps beside a jump unwatched.
    times = np.concatenate([quantiles, np.linspace(0, 3 * scale, 60)])
    # Heavy rows ask for weights that sum to 1, and for the mean.
    heavy = [1e4, 1e3 if math.isfinite(mean) else 0.0]
    middle_of_jumps = (law.sf(times) + law.sf(times * (1 - 1e-9))) / 2
    wanted = np.concatenate([middle_of_jumps, heavy])

    def solve(log_rates: Floats) -> tuple[Floats, Floats, Floats]:
        rates = np.exp(np.sort(np.clip(log_rates, -40, 40))[::-1]) / scale
        survival = np.cumsum(in_phase(rates, times), axis=1)
        basis = np.vstack([survival, np.full(phases, heavy[0]), heavy[1] * np.cumsum(1 / rates) / mean])
        sizes = np.linalg.norm(basis, axis=0)
        weights = nnls(basis / sizes, wanted, maxiter=100 * phases)[0] / sizes
        return rates, weights, basis @ weights - wanted

    def misfit(log_rates: Floats) -> Floats:
        return solve(log_rates)[2]

    def spaced(ends: Floats) -> Floats:
        return np.linspace(ends[0], ends[1], phases)

    fastest = math.log(phases) + np.array([-2.0, -1.0, -0.3, 0.0, 1.0, 3.0, 6.0])
    starts = [np.array([a, a - span]) for a, span in itertools.product(fastest, [0.0, 1.0, 3.0, 7.0, 14.0])]
    starts.sort(key=lambda ends: float(np.linalg.norm(misfit(spaced(ends)))))
    tried = [least_squares(lambda ends: misfit(spaced(ends)), start, max_nfev=20) for start in starts[:3]]
    best = spaced(min(tried, key=lambda result: result.cost).x)
    if phases <= _MOST_FREE_RATES:
        best = least_squares(misfit, best, max_nfev=25).x
    rates, weights, _ = solve(best)
    stretch = coxian(rates, weights).moment(1) / mean if math.isfinite(mean) else 1.0
    return coxian(rates * stretch, weights)


def _distance(law: Law, other: ChainLaw) -> float:
    """An upper bound on the largest difference of two CDFs.

    Both rise, so between two times they differ by no more than the one's end less the other's start.
    Intervals where that leaves room for more than was seen are halved.
    """
    last = max(float(law.ppf(_LEVELS)[-1]), other.moment(1))
    while last < 1e290 and max(law.sf(np.array([last]))[0], other.sf(np.array([last]))[0]) > _ROUNDING:
        last *= 4
    times = np.unique(
        np.concatenate([[0.0], law.ppf(_LEVELS), np.geomspace(other.moment(1) / 1e6, last, 200)])
    )
    first, second = law.cdf(times), other.cdf(times)
    beyond = float(1 - min(first[-1], second[-1]))
    for _ in range(60):
        seen = float(np.abs(first - second).max())
        room = np.maximum(first[1:] - second[:-1], second[1:] - first[:-1])
        wide = np.flatnonzero(room > 1.02 * seen)
        if not len(wide) or len(times) > 100_000:
            break
        middle = (times[wide] + times[wide + 1]) / 2
        times = np.insert(times, wide + 1, middle)
        first = np.insert(first, wide + 1, law.cdf(middle))
        second = np.insert(second, wide + 1, other.cdf(middle))
    return max(float(room.max()), beyond, seen)

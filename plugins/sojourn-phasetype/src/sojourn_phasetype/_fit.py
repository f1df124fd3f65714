"""Maximum likelihood for a Coxian law of any number of phases, with right censoring."""

from __future__ import annotations

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from sojourn import InputError
from sojourn.plugin import Floats

from ._laws import Coxian
from ._series import check_phases, coxian, in_phase

_MOST_PHASES = 20
_SPANS = (0.0, 1.5, 4.0)
"""The likelihood has several optima, so searches start with the log rates spread this far each way."""


@attrs.frozen
class Fit:
    law: Coxian
    loglik: float
    aic: float


def fit(durations: ArrayLike, phases: int = 2, *, censored: ArrayLike | None = None) -> Fit:
    """The most likely Coxian. `censored` marks the stays that had not ended when last seen."""
    from scipy.optimize import minimize
    from scipy.special import softmax

    check_phases(phases, _MOST_PHASES)
    ended, running = _split(durations, censored, phases)
    (ended, ended_count), (running, running_count) = (
        np.unique(t, return_counts=True) for t in (ended, running)
    )
    times, counts = np.concatenate([ended, running]), np.concatenate([ended_count, running_count])
    # In units of the mean, so that the result does not depend on the time unit.
    scale = float(times @ counts / ended_count.sum())
    times = times / scale

    def parts(log_rates: Floats) -> Floats:
        """Each observation's likelihood, if the time is the sum of the first 1, 2, ... phases."""
        rates = np.exp(log_rates)
        chances = in_phase(rates, times)
        return np.vstack([chances[: len(ended)] * rates, np.cumsum(chances[len(ended) :], axis=1)]) + 1e-300

    def loss(x: Floats) -> tuple[float, Floats]:
        log_rates, weights = x[:phases], softmax(x[phases:])
        shares = counts / counts.sum()
        table = parts(log_rates)
        value = shares @ np.log(table @ weights)
        nudged = [shares @ np.log(parts(log_rates + 1e-7 * unit) @ weights) for unit in np.eye(phases)]
        by_weight = weights * ((shares / (table @ weights)) @ table - 1)
        return float(-value), -np.concatenate([(np.array(nudged) - value) / 1e-7, by_weight])

    level = math.log((phases + 1) / 2)
    starts = [np.append(level + np.linspace(span, -span, phases), np.zeros(phases)) for span in _SPANS]
    options = {"ftol": 1e-13, "gtol": 1e-7}
    bounds = [(-25, 25)] * (2 * phases)
    best = min(
        (minimize(loss, start, jac=True, bounds=bounds, options=options) for start in starts),
        key=lambda result: result.fun,
    )
    loglik = float(-best.fun * counts.sum() - ended_count.sum() * math.log(scale))
    law = coxian(np.exp(best.x[:phases]) / scale, softmax(best.x[phases:]))
    return Fit(law, loglik, 2 * (2 * phases - 1) - 2 * loglik)


def _split(durations: ArrayLike, censored: ArrayLike | None, phases: int) -> tuple[Floats, Floats]:
    """The stays that ended, and those that had not."""
    times = np.asarray(durations, dtype=float).ravel()
    running = (
        np.zeros(len(times), dtype=bool) if censored is None else np.asarray(censored, dtype=bool).ravel()
    )
    if len(running) != len(times):
        raise InputError(
            f"there are {len(running)} marks for {len(times)} durations",
            key="censored",
            fix="Give one for each.",
        )
    # A stay that ends at 0 would let one ever faster phase raise the likelihood without bound.
    if len(bad := np.flatnonzero(~np.isfinite(times) | (times < 0) | ((times == 0) & ~running))):
        raise InputError(
            f"{times[bad[0]]:g} is not a positive time",
            key=f"durations.{bad[0]}",
            fix="Leave it out, or give half the clock's step for a stay recorded as 0.",
        )
    if (~running).sum() < 2 * phases - 1:
        raise InputError(
            f"{(~running).sum()} stays ended, which cannot settle {2 * phases - 1} parameters",
            key="durations",
            fix="Give more stays or fewer phases.",
        )
    return times[~running], times[running]

"""Small calculations that several laws need."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sojourn._laws.base import Bump, Law
from sojourn._types import Floats

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def times(t: Floats) -> Floats:
    return np.maximum(t, 0.0, dtype=float)


def log_power(x: Floats, exponent: float) -> Floats:
    """log(x^exponent), with 0^0 = 1. scipy.special.xlogy takes several times as long."""
    with np.errstate(divide="ignore"):
        return exponent * np.log(x) if exponent else np.zeros(np.shape(x))


def exp_or_infinity(x: float) -> float:
    return math.exp(x) if x < 709.78 else math.inf


def one_bump(law: Law, mode: float) -> tuple[Bump, ...]:
    """The bump of a unimodal law. The quartiles keep a heavy tail from hiding a narrow peak."""
    lower, upper = law.ppf(np.array([0.25, 0.75]))
    return (Bump(1.0, mode, min(math.sqrt(law.variance()), float(upper - lower))),)


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function is 0, by bisection, since importing scipy.optimize would cost far more."""
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return high

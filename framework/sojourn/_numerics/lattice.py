"""Times that are all multiples of one step."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from sojourn._types import Floats

if TYPE_CHECKING:
    from sojourn._laws.atoms import Atoms


def common_step(times: Floats, finest: float) -> float | None:
    """The largest step, no less than `finest`, of which every time is a multiple to rounding."""
    times = times[times > 0]
    if not len(times):
        return None
    least, parts = float(times.min()), 1
    while least / parts >= finest:
        multiples = times * (parts / least)
        off = np.abs(multiples - np.rint(multiples)) > 2e-14 * multiples
        if not off.any():
            return least / parts
        multiple = float(multiples[np.argmax(off)])
        fraction = Fraction(multiple).limit_denominator(int(min(least / parts / finest, 1e9)) + 1)
        if abs(fraction - multiple) > 2e-14 * multiple or fraction.denominator == 1:
            break
        parts *= fraction.denominator
    return None


def sums(first: Atoms, second: Atoms, step: float) -> tuple[Floats, Floats]:
    """The times and weights of the convolution of atoms that lie on multiples of the step."""
    weights = _convolve(
        *(
            np.bincount(np.rint(each.times / step).astype(np.int64), each.weights).astype(float)
            for each in (first, second)
        )
    )
    return np.arange(len(weights), dtype=np.float64) * step, weights


def _convolve(first: Floats, second: Floats) -> Floats:
    """By FFT, with what is only its rounding set to 0."""
    length = len(first) + len(second) - 1
    size = 1 << (length - 1).bit_length()
    result = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]
    result[np.abs(result) < 4e-16 * np.linalg.norm(first) * np.linalg.norm(second)] = 0
    return result

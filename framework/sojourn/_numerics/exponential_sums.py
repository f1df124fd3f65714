"""Sums of the form Σ wⱼ exp(−s xⱼ), for many s at once."""

from __future__ import annotations

import math

import numpy as np

from sojourn._types import Complexes, Floats

_BLOCK = 1 << 21
_CACHED = 1 << 13
_SPREAD = 16


def one_minus_exp(z: Complexes) -> Complexes:
    """1 − exp(−z), with full relative accuracy near 0."""
    result = 1 - np.exp(-z)
    near_zero = np.abs(z) < 0.5
    result[near_zero] = -np.expm1(-z[near_zero])
    return result


def exponential_sum(x: Floats, weights: Floats | Complexes, s: Complexes) -> Complexes:
    """The sum at each s. It is much faster where s is evenly spaced along a vertical line."""
    step = _vertical_step(s) if len(x) > 2 else None
    if step is None:
        return _direct(x, weights, s)
    if len(x) * len(s) < 1000 * (len(x) + len(s) / 4):
        return _by_matrix_product(x, weights * np.exp(-s[0] * x), step, len(s))
    middle = len(s) // 2
    return _by_gridding(x * (step / (2 * np.pi)), weights * np.exp(-s[middle] * x), len(s))


def _vertical_step(s: Complexes) -> float | None:
    if len(s) < 16:
        return None
    step = (s[-1].imag - s[0].imag) / (len(s) - 1)
    deviation = np.abs(s - (s[0] + 1j * step * np.arange(len(s)))).max()
    return float(step) if step and deviation <= 2e-15 * np.abs(s[[0, -1]]).max() else None


def _direct(x: Floats, weights: Floats | Complexes, s: Complexes) -> Complexes:
    if len(x) == 1:
        return np.asarray(weights[0] * np.exp(s * -x[0]), dtype=complex)
    result = np.zeros(len(s), dtype=complex)
    rows = max(1, _BLOCK // max(1, len(x)))
    for first in range(0, len(s) if len(x) else 0, rows):
        result[first : first + rows] = np.exp(np.multiply.outer(-s[first : first + rows], x)) @ weights
    return result


def _powers(x: Floats, step: float, count: int) -> Complexes:
    """Rows exp(−i k step x) for k < count, by doubling, which needs few exponentials and keeps the digits."""
    rows = np.empty((count, len(x)), dtype=complex)
    rows[0] = 1
    filled, factor = 1, rows[0]
    while filled < count:
        more = min(filled, count - filled)
        # Squaring doubles the rounding error, so every fourth factor is computed afresh.
        factor = factor * factor if (filled.bit_length() - 1) % 4 else np.exp(x * (-1j * step * filled))
        np.multiply(rows[:more], factor, out=rows[filled : filled + more])
        filled += more
    return rows


def _by_matrix_product(x: Floats, weights: Complexes, step: float, count: int) -> Complexes:
    """Split k = k₁·width + k₀, so that the sum over x is one matrix product."""
    width = 1 << math.ceil(math.log2(count) / 2)
    height = -(-count // width)
    result = np.zeros((height, width), dtype=complex)
    batch = max(256, _CACHED // width)
    for first in range(0, len(x), batch):
        part = slice(first, first + batch)
        result += (_powers(x[part], step * width, height) * weights[part]) @ _powers(x[part], step, width).T
    return result.ravel()[:count]


def _window(u: Floats) -> Floats:
    return np.asarray(np.exp(2.3 * _SPREAD * (np.sqrt(np.maximum(1 - u * u, 0)) - 1)))


def _by_gridding(turns: Floats, weights: Complexes, count: int) -> Complexes:
    """Σ w exp(−2πi k turns) for `count` modes k centred on 0: a non-uniform FFT."""
    size = 1 << math.ceil(math.log2(2 * count))
    grid = np.zeros(size, dtype=complex)
    offsets = np.arange(1 - _SPREAD // 2, _SPREAD // 2 + 1)
    for first in range(0, len(turns), _BLOCK // _SPREAD):
        part = slice(first, first + _BLOCK // _SPREAD)
        position = turns[part] % 1 * size
        cell = np.floor(position)
        spread = _window((offsets - (position - cell)[:, None]) * (2 / _SPREAD))
        cells = ((cell.astype(np.int64)[:, None] + offsets) & (size - 1)).ravel()
        grid.real += np.bincount(cells, (spread * weights[part].real[:, None]).ravel(), size)
        grid.imag += np.bincount(cells, (spread * weights[part].imag[:, None]).ravel(), size)
    modes = np.arange(count) - count // 2
    taps = np.arange(1, _SPREAD // 2, dtype=np.float64)
    response = np.polynomial.chebyshev.chebval(
        np.cos(modes * (2 * np.pi / size)), [1.0, *2 * _window(taps * (2 / _SPREAD))]
    )
    return np.asarray(np.fft.fft(grid)[modes] / response, dtype=complex)


def fourier_series(coefficients: Complexes, angles: Floats) -> Complexes:
    """Σₖ c[..., k] exp(i k angle) at each angle. The number of terms is a power of two."""
    count = coefficients.shape[-1]
    width = count if count <= 256 else 1 << math.ceil(math.log2(count) * 0.6)
    blocks = coefficients.reshape(-1, width)
    result = np.empty((*coefficients.shape[:-1], len(angles)), dtype=complex)
    batch = max(1, _BLOCK // max(width, len(blocks)))
    for first in range(0, len(angles), batch):
        part = angles[first : first + batch]
        sums = (blocks @ _powers(part, -1.0, width)).reshape(*coefficients.shape[:-1], -1, len(part))
        result[..., first : first + batch] = (sums * _powers(part, -float(width), count // width)).sum(
            axis=-2
        )
    return result

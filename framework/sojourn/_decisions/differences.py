"""Derivatives from differences, each with an error, of a function that may have bounds, corners and jumps."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from sojourn._errors import InputError

AIM = 3e-6
"""The relative error at which a search for the best step ends."""
_SHORT, _LONG = 5e-4, 0.02
ONE_SIDED = "at a bound, so one-sided"

Change: TypeAlias = Callable[[float], tuple[float, float]]
"""From a parameter's new value, the figure's change and its noise. It raises InputError beyond a bound."""


class Slope(NamedTuple):
    value: float
    error: float
    note: str = ""


def undefined(note: str) -> Slope:
    return Slope(math.nan, math.nan, note)


class Span(NamedTuple):
    """A parameter's value and bounds, and the largest step that is worth trying."""

    value: float
    low: float
    high: float
    reach: float

    def allows(self, step: float) -> bool:
        return self.low < self.value + step < self.high

    def pair(self, step: float) -> tuple[float, float]:
        """A step to each side or, beside a bound, two away from it."""
        step = self.value + step - self.value
        if self.allows(-step):
            return (step, -step) if self.allows(step) else (-step, -2 * step)
        return step, 2 * step


def _power_of_two(size: float) -> float:
    """Such steps are added to a value without rounding."""
    return math.ldexp(0.5, math.frexp(size)[1])


def quick_steps(span: Span, scale: float) -> tuple[float, float]:
    return span.pair(_SHORT * scale)


def quickly(change: Change, span: Span, scale: float) -> Slope | None:
    """From two values, or four, of a function that is known to be smooth on this scale, if they settle it.

    The first term of the series that is left out is judged by the one before it, and by the size of the step.
    """

    def across(steps: tuple[float, float]) -> tuple[float, float, float]:
        (near, far), gap = steps, steps[1] - steps[0]
        (first, noise), (second, more) = (change(span.value + step) for step in steps)
        first, second = first / near, second / far
        noise = (noise * abs(far / near) + more * abs(near / far)) / abs(gap)
        return (first * far - second * near) / gap, (first - second) / gap * near, noise

    try:
        value, bend, noise = across(quick_steps(span, scale))
        error = (8 * bend * bend / abs(value) if value else math.inf) + 10 * _SHORT**2 * abs(value) + noise
        if error <= 3 * AIM * abs(value):
            return Slope(value, error)
        step = _power_of_two(_LONG * scale)
        if abs(value) <= noise or not (span.allows(step) and span.allows(-step)):
            return None
        (wide, _, _), (narrow, _, noise) = across((step, -step)), across((step / 2, -step / 2))
    except InputError:
        return None
    better = narrow + (narrow - wide) / 3
    if not better or abs(better - value) > error:
        return None
    error = 8 * (narrow - wide) ** 2 / abs(better) + 10 * _LONG**4 * abs(better) + 2 * noise
    return Slope(better, error) if error <= 3 * AIM * abs(better) else None


class _Estimate(NamedTuple):
    value: float
    truncation: float
    noise: float
    corner: float
    """Half of what the slope above exceeds the slope below by."""
    step: float
    central: bool

    @property
    def error(self) -> float:
        return self.truncation + self.noise + abs(self.corner)

    @property
    def is_good(self) -> bool:
        return self.error <= AIM * abs(self.value)

    @property
    def is_noisy(self) -> bool:
        return self.truncation + abs(self.corner) <= self.noise


def _at_zero(places: Sequence[float], values: Sequence[float]) -> float:
    """The polynomial through these points, at 0."""
    return math.fsum(
        value * math.prod(other / (other - place) for other in places if other != place)
        for place, value in zip(places, values, strict=True)
    )


class _Ladder:
    """Extrapolated differences on steps that are powers of two, so that neighbouring rungs share values."""

    def __init__(self, change: Change, span: Span) -> None:
        self._change, self._span = change, span
        self.seen: dict[float, tuple[float, float] | None] = {}
        self.refusal = ""

    def _slope(self, step: float) -> tuple[float, float] | None:
        if step not in self.seen:
            self.seen[step] = None
            try:
                if self._span.allows(step):
                    change, noise = self._change(self._span.value + step)
                    noise += abs(change / step) * math.ulp(self._span.value)
                    self.seen[step] = (change / step, noise / abs(step)) if math.isfinite(change) else None
                    self.refusal = self.refusal if self.seen[step] else "it does not stay finite"
            except InputError as error:
                self.refusal = error.cause + (f" ({error.key})" if error.key else "")
        return self.seen[step]

    def is_stepped(self, step: float, most: float) -> bool:
        """Whether the function is steeper over this step than a slope of `most` explains."""
        slopes = (self._slope(side * step) for side in (1, -1))
        return any(abs(slope) > 4 * (most + noise) for slope, noise in filter(None, slopes))

    @property
    def largest(self) -> float:
        return max(abs(step * found[0]) for step, found in self.seen.items() if found)

    def rung(self, step: float) -> _Estimate | None:
        sides = [side for side in (1, -1) if self._slope(side * step)]
        central, estimate = len(sides) == 2, None
        places: list[float] = []
        means: list[float] = []
        gaps: list[float] = []
        for level in range(0 if not sides else 3 if central else 5):
            size = 0.5**level
            slopes = [found for side in sides if (found := self._slope(side * size * step))]
            if len(slopes) < len(sides):
                return None
            if not level and not any(slope for slope, _ in slopes):
                return _Estimate(0.0, 0.0, max(noise for _, noise in slopes), 0.0, step, central)
            places.append(size * size if central else size)
            means.append(sum(slope for slope, _ in slopes) / len(slopes))
            gaps.append((slopes[0][0] - slopes[-1][0]) / 2)
            if level < (1 if central else 2):
                continue
            value = _at_zero(places, means)
            truncation = 2 * abs(value - _at_zero(places[:-1], means[:-1]))
            noise = (2 if central else 5) * max(noise for _, noise in slopes)
            # A smooth function's gap is odd in the step, so what is left at 0 is a corner.
            corner = 2 * gaps[-1] - gaps[-2]
            if level > 1 and central:
                corner += (corner - (2 * gaps[-2] - gaps[-3])) / 7
            estimate = _Estimate(value, truncation, noise, corner, step, central)
            if estimate.is_good or estimate.is_noisy:
                break
        return estimate


def thoroughly(change: Change, span: Span) -> Slope:
    """Shorten the step while the function bends, or lengthen it while noise drowns the change."""
    ladder = _Ladder(change, span)
    scale = min(abs(span.value), span.value - span.low, span.high - span.value)
    step = _power_of_two((scale if scale > 1e-30 * span.reach else span.reach) / 128)
    descent: list[_Estimate] = []
    for _ in range(12):
        if estimate := ladder.rung(step):
            descent.append(estimate)
            if estimate.is_good or estimate.is_noisy:
                break
        step /= 4
    if not descent:
        return undefined(f"it cannot be varied: {ladder.refusal}")
    best, last = min(descent, key=lambda each: each.error), descent[-1]
    if not best.is_good and not last.is_noisy and last.error > 1e3 * best.error > 10 * abs(best.value):
        return undefined("the figure jumps here, or is infinitely steep")
    if not best.is_good and abs(best.corner) > 20 * (best.truncation + best.noise) + AIM * abs(best.value):
        return _corner(best)
    bounded = not last.central and (ladder.refusal or not scale)
    if len(descent) == 1 and not best.is_good:
        best = _ascent(ladder, best, span.reach)
    if abs(best.value) > best.error:
        stepped = best.is_good and descent[0].error > 0.03 * abs(best.value) and not descent[0].is_noisy
        note = "holds only very near this value: sweep it" if stepped else ONE_SIDED if bounded else ""
        return Slope(best.value, best.error, note)
    moves = any(abs(slope) > 1e3 * noise for slope, noise in filter(None, ladder.seen.values()))
    note = "level here, but not farther off: sweep it" if moves else ""
    return Slope(0.0, best.error + abs(best.value), note)


def _corner(at: _Estimate) -> Slope:
    below, above = (
        slope if abs(slope) > 2 * (at.truncation + at.noise) else 0.0
        for slope in (at.value - at.corner, at.value + at.corner)
    )
    return undefined(f"a corner: the slope is {below:.3g} below and {above:.3g} above")


def _ascent(ladder: _Ladder, best: _Estimate, reach: float) -> _Estimate:
    floor, ceiling = best.step, _power_of_two(reach)
    for _ in range(10):
        needed = 4 * best.noise / AIM / max(abs(best.value), 1e-300)
        step = min(_power_of_two(floor * min(max(needed, 4), 1e6)), ceiling)
        if best.is_good or step <= floor:
            break
        if not best.value and ladder.is_stepped(step, best.error):
            if best.error * reach < 1e-6 * ladder.largest:
                break
            estimate = None
        else:
            estimate = ladder.rung(step)
        # A long step may skip over a feature, so it has to agree with the shorter ones.
        agrees = estimate and abs(estimate.value - best.value) <= estimate.error + 2 * best.error
        if estimate and agrees and estimate.error < best.error:
            best = estimate
        if estimate and agrees and estimate.is_noisy:
            floor = step
        else:
            ceiling = _power_of_two(max(math.sqrt(floor * step), step / 8))
    return best

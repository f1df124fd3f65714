"""One Fourier series, lengthened until its error is small enough."""

from __future__ import annotations

import math
import time
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import erfc

from sojourn._curves.solver import Allowance
from sojourn._curves.spectra import WORKING_VALUES, OutOfTimeError, spectra
from sojourn._numerics.exponential_sums import fourier_series
from sojourn._types import Complexes, Floats

if TYPE_CHECKING:
    from sojourn_plugins.solvers.inversion.curves import InvertedCurves

MOST_TERMS = 1 << 22
MOST_COEFFICIENTS = 1 << 25
_TERMS_FOR_UNLISTED_JUMPS = 1 << 20
_TERMS_BEFORE_CUSPS = 1 << 15
_SECONDS_PER_CUSP = 1e-4
_CHEAP_TERMS = 1 << 13
_SAFETY = 3.0
"""An octave holds ln 2 / π of a jump, of which half can be missed; milder singularities need less."""


class Band:
    """One series, for the times from `earliest` to `span` after `origin`."""

    def __init__(self, curves: InvertedCurves, origin: float, earliest: float, span: float) -> None:
        self.curves, self.origin, self.earliest, self.span = curves, origin, earliest, span
        self.period = curves.periods * span
        self.decay = curves.damping / self.period
        self.singular = curves.singular(origin + 1.3 * span)
        self.rows = len(curves.readout.rows)
        self.jumps_known = self.singular.lost < curves.tolerance / 20 or curves.readout.kind == "time"
        self.coefficients = np.empty((self.rows, 0), dtype=complex)
        self.activity: Complexes | None = None
        self.noise = np.zeros(self.rows)
        self.trusted_from = math.inf
        """The number of terms from which no detail can hide."""
        self.seconds_per_term = 0.0
        self.tried_cusps = False
        if (
            len(curves.delays)
            and self.jumps_known
            and not self.singular.whole
            and not self._resolves(MOST_TERMS)
        ):
            # Earlier times may still be within reach of a shorter list or series of their own.
            self.earliest = earliest and span / 2

    def _resolves(self, count: int) -> bool:
        curves = self.curves
        return curves.scales.nothing_hides(
            math.pi * count / self.period,
            self.origin + self.earliest,
            curves.relative_tolerance,
            jumps_known=self.jumps_known,
        )

    @property
    def count(self) -> int:
        return self.coefficients.shape[1]

    def at(self, times: Floats, allowance: Allowance, deadline: float) -> tuple[Floats, Floats]:
        singular, effort = self.singular, self.curves.effort
        listed = singular.values(times)
        listing_error = singular.rounding * self.curves.readout.bound * self.curves.size(times, listed)
        if singular.whole and singular.lost < self.curves.tolerance / 20:
            return listed, listing_error + singular.lost * self.curves.size(times, listed)
        wanted = self.count or self._first_count(float(times[0]))
        values, errors = listed, np.full(listed.shape, math.inf)
        while True:
            try:
                self._extend(wanted, effort.deadline)
            except OutOfTimeError:
                effort.ran_out()
                return values, errors
            rest, truncation, hidden = self._sums(times)
            values = listed + rest
            floor = self._floor(times, values) + (
                singular.lost if self.jumps_known and self.curves.readout.kind != "time" else 0
            )
            errors, allowed = truncation + hidden + floor, allowance(times, values)
            if (truncation + hidden <= np.maximum(allowed - floor, floor)).all():
                return values, errors
            if (
                self.count >= _TERMS_BEFORE_CUSPS
                and (truncation > allowed).any()
                and self.activity is None
                and self._listed_cusps(len(times), deadline)
            ):
                return self.at(times, allowance, deadline)
            wanted = 2 * self.count
            if (hidden > 16 * allowed).any() and self.count < self.trusted_from:
                wanted = int(min(8 * self.count, self.trusted_from, max(self._most_terms, wanted)))
            if wanted > self._most_terms:
                effort.shortfall = self._why_unresolved()
                return values, errors
            if time.monotonic() + self.seconds_per_term * (wanted - self.count) > deadline:
                effort.ran_out()
                return values, errors

    def _listed_cusps(self, times: int, deadline: float) -> bool:
        """Start again with the costlier list that also holds sums of singular stays, if there are any."""
        if self.tried_cusps or self.curves.relative_tolerance < 1e-8:
            return False
        self.tried_cusps = True
        fuller = self.curves.singular(self.origin + 1.3 * self.span, cusps=True)
        affordable = 0 < fuller.cusp_starts * times * _SECONDS_PER_CUSP < deadline - time.monotonic()
        if affordable:
            self.singular, self.coefficients, self.activity = fuller, self.coefficients[:, :0], None
            self.noise[:] = 0
        return affordable

    @property
    def _most_terms(self) -> int:
        held = self.rows * (1 if self.activity is None else 2)
        return min(MOST_TERMS, 1 << max(int(math.log2(MOST_COEFFICIENTS / held)), 7))

    def _why_unresolved(self) -> str:
        cause = (
            "The curve has finer detail at the times asked for"
            if self.jumps_known
            else "The fixed delays make more jumps"
        )
        return f"{cause} than {self.count:,} terms resolve, which is all that the memory limit allows."

    def _first_count(self, earliest: float) -> int:
        curves = self.curves
        count = 1 << max(7, math.ceil(math.log2(1.3 * curves.damping * self.period / earliest)))
        count = needed = min(count, self._most_terms)
        while needed <= self._most_terms and not (
            (not self.jumps_known and needed >= min(_TERMS_FOR_UNLISTED_JUMPS, 1 / curves.relative_tolerance))
            or self._resolves(needed)
        ):
            needed *= 2
        self.trusted_from = needed if needed <= self._most_terms else math.inf
        if self.trusted_from <= max(_CHEAP_TERMS, count):
            return needed
        self.activity = self.coefficients
        return min(count, self._most_terms)

    def _extend(self, count: int, deadline: float) -> None:
        if count <= self.count:
            return
        curves, began = self.curves, time.monotonic()
        curves.effort.tell(f"inverting with {count:,} terms")
        watching = self.activity is not None and count < self.trusted_from
        program = curves.with_activity if watching else curves.program
        chunk = int(np.clip(WORKING_VALUES // program.width, 64, 1 << 19))
        coefficients, activity = [self.coefficients], [self.activity]
        for first in range(self.count, count, chunk):
            s = self.decay + (2j * math.pi / self.period) * np.arange(first, min(first + chunk, count))
            totals = spectra(program, lambda kernel: kernel.transforms(s), len(s), deadline)  # noqa: B023
            scale = np.full(len(s), math.exp(self.decay * self.origin) * 2 / self.period, dtype=complex)
            scale[0] /= 1 if first else 2
            if watching:
                activity.append(totals[self.rows :] * scale)
            scale /= s * s if curves.readout.kind == "time" else s
            rest = totals[: self.rows]
            # Each term is rounded by the program's steps, and its phase by the size of s·t.
            wobble = np.abs(scale) * np.hypot(
                4 * math.sqrt(program.depth), np.abs(s) * (self.origin + self.span)
            )
            self.noise += (np.abs(rest * wobble) ** 2).sum(axis=1)
            self.singular.remove(rest, lambda atoms: atoms.transform(s), lambda piece: piece.transform(s))  # noqa: B023
            coefficients.append(rest * scale)
        self.seconds_per_term = (time.monotonic() - began) / (count - self.count)
        self.coefficients = np.concatenate(coefficients, axis=1)
        self.activity = np.concatenate(activity, axis=1) if watching else None  # type: ignore[arg-type]
        self.__dict__.pop("_filters", None)

    @cached_property
    def _filters(self) -> Floats:
        """The filter, and the two half octaves by which it exceeds the filter of half the length."""
        steepness = 2 * min(math.sqrt(self.curves.damping * (1 + 1 / self.curves.periods) + 2), 6.3)
        shares = np.arange(self.count) / self.count
        full, middle, half = erfc(steepness * (np.outer([1, math.sqrt(2), 2], shares) - 0.5)) / 2
        return np.array([full, full - middle, middle - half])

    def _sums(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The series, what cutting it off may have cost, and what may hide above its frequencies."""
        angles, growth = times / self.period % 1 * (2 * math.pi), np.exp(self.decay * (times - self.origin))
        batch = max(1, WORKING_VALUES // 8 // self.count)
        parts = (
            self.coefficients[first : first + batch, None] * self._filters
            for first in range(0, self.rows, batch)
        )
        sums = np.concatenate([fourier_series(np.asarray(part), angles) for part in parts]) * growth
        # The modulus is the envelope of the octave's contribution, so it has no lucky zeros.
        truncation = np.abs(sums[:, 1:]).sum(axis=1) * (_SAFETY if self.jumps_known else 1.5 * _SAFETY)
        hidden = np.zeros(truncation.shape)
        if self.activity is not None:
            # Unresolved detail moves no more probability than flows in nearby, or in one cycle.
            blur = 8 / (2 * math.pi * self.count / self.period)
            gauss = np.exp(-((8 * np.arange(self.count) / self.count) ** 2) / 2)
            rate = np.abs(fourier_series(self.activity * gauss, angles).real) * growth
            steady = (times > 50 * self.curves.scales.longest_cycle) & self.jumps_known
            hidden = rate * np.where(steady, min(4 * blur, self.curves.scales.longest_cycle), 4 * blur)
            if self.curves.readout.kind == "time":
                hidden = np.minimum(hidden, 1.0) * min(4 * blur, self.curves.scales.longest_cycle)
        return sums[:, 0].real, truncation, hidden

    def _floor(self, times: Floats, values: Floats) -> Floats:
        """Rounding and aliasing, which more terms do not reduce."""
        curves = self.curves
        growth = np.exp(self.decay * (times - self.origin))
        size = curves.readout.bound * curves.size(times, values)
        later = 2 if curves.readout.kind == "probability" else 100 * (1 + self.period / times)
        rounding = growth * (4e-16 * np.sqrt(self.noise)[:, None] + 1e-15 * size)
        return np.asarray(rounding + size * (later * math.exp(-curves.damping) + self.singular.rounding))

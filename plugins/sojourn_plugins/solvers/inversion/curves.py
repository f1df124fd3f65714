"""Chooses the damping, the window and the bands of times that each get one series."""

from __future__ import annotations

import math
import time
from functools import cached_property

import numpy as np

from sojourn._curves.program import Program
from sojourn._curves.solver import Allowance, Curves
from sojourn._curves.spectra import spectra
from sojourn._types import Floats
from sojourn_plugins.solvers.inversion.band import Band

BAND_RATIO = 8
"""Times within this ratio share one series."""


class InvertedCurves(Curves):
    @cached_property
    def _bands(self) -> list[Band]:
        return []

    @cached_property
    def damping(self) -> float:
        """a·L: what happens a period later comes back exp(−a·L) times as large."""
        extra = 0 if self.readout.kind == "probability" else 8
        return min(math.log(2000 / self.relative_tolerance), 37.0) + extra

    @cached_property
    def relative_tolerance(self) -> float:
        return min(self.tolerance / self.readout.bound, 1e-3)

    @cached_property
    def periods(self) -> float:
        """L over the latest time. A longer period amplifies rounding less."""
        return max(2.5, self.damping / math.log(max(self.relative_tolerance * 2e12, 6.0)))

    @cached_property
    def window(self) -> tuple[float, float]:
        """A time before which a long route's CDF is nil, and the least span after it that one series may
        cover.

        The series then needs to span only the arrivals, so its length does not grow with the route's.
        """
        chain, mean = self.readout.chain, self.readout.centre
        if not mean or math.isinf(mean) or len(chain.active) < 40:
            return 0.0, 0.0
        s = min(550 / mean, 8 / chain.moment(1)[chain.routes].max()) / 1.6 ** np.arange(6)
        if s[0] * mean < 4 * self.damping:
            return 0.0, 0.0
        transform = spectra(self.program, lambda kernel: kernel.transforms(s + 0j), len(s), math.inf)[0].real
        # Chernoff: F(t) ≤ exp(s·t) · F̂(s).
        starts = np.where(
            transform > 1e-290,
            -(2 * self.damping + np.log(np.abs(transform / self.readout.bound) + 1e-300)) / s,
            0,
        )
        best = int(starts.argmax())
        return (
            (starts[best], 1.1 * self.damping / s[best] / self.periods)
            if starts[best] > mean / 3
            else (0.0, 0.0)
        )

    @cached_property
    def with_activity(self) -> Program:
        return self.plan.program([*self.readout.rows, *self.readout.activity()])

    def later(self, times: Floats, allowance: Allowance) -> tuple[Floats, Floats]:
        origin, least_span = self.window
        values = np.zeros((len(self.readout.rows), len(times)))
        errors = values + math.exp(-self.damping) * self.readout.bound * self.size(times, values)
        since, open_ = times - origin, times > origin
        headroom = 1.3 if self._bands else 1.0  # A caller who comes back is searching.
        while open_.any():
            latest = since[open_][-1]
            band = next((band for band in self._bands if band.earliest < latest <= band.span), None)
            if band is None:
                span = max(latest * headroom, least_span)
                self._bands.append(
                    band := Band(self, origin, span / BAND_RATIO if span > least_span else 0, span)
                )
            inside = open_ & (since > band.earliest)
            open_ &= ~inside
            # Earlier times need fewer terms, so they are left a smaller share of the budget.
            deadline = self.effort.deadline - (self.effort.deadline - time.monotonic()) * 0.3 * open_.any()
            values[:, inside], errors[:, inside] = band.at(times[inside], allowance, deadline)
        return values, errors

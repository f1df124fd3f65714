"""Curves on a time grid: each law's probability is shared between neighbouring points so as to keep its mean.

The renewal equations are then convolutions, solved by a damped FFT. The error falls as the square of the
step, and is extrapolated away. The method uses CDFs and no transforms, so it checks the inversion.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from sojourn._curves.pieces import Measure, Stairs
from sojourn._curves.singular import fixed_delays
from sojourn._curves.solver import Allowance, Curves, CurveSolver
from sojourn._curves.spectra import WORKING_VALUES, OutOfTimeError, spectra
from sojourn._hookspecs import hookimpl
from sojourn._kernels.chain import Chain
from sojourn._kernels.kernel import Kernel, Piece, Transforms
from sojourn._kernels.resumed import Resumption
from sojourn._laws.atoms import Atoms
from sojourn._numerics.lattice import common_step
from sojourn._process import Process
from sojourn._questions import Question
from sojourn._solver import Solver
from sojourn._types import Complexes, Floats

MOST_POINTS = 1 << 22
BAND_RATIO = 8
_PERIODS, _DAMPING = 3, 27.0
_STENCIL = np.arange(-2, 4)
_NEARBY = np.array([0.0, -4, -2, 2, 4])


class _Lattice:
    """Generating functions at z = exp(−s·step), for the frequencies of one damped real FFT."""

    def __init__(self, step: float, horizon: float) -> None:
        self.step, self.cells = step, math.ceil(1.3 * horizon / step)
        self.points = 1 << math.ceil(math.log2(_PERIODS * horizon / step))
        self.fading = np.exp(-_DAMPING / self.points * np.arange(self.cells))
        self.one_minus_z = -np.expm1(
            -(_DAMPING + 2j * math.pi * np.arange(self.points // 2 + 1)) / self.points
        )

    def _series(self, values: Floats) -> Complexes:
        return np.fft.rfft(values[: self.cells] * self.fading, self.points)

    def _on_points(self, atoms: Atoms) -> Floats:
        places = np.rint(np.minimum(atoms.times / self.step, self.cells)).astype(np.int64)
        return np.bincount(places, atoms.weights, self.cells + 1).astype(float)

    def _survival(self, piece: Piece) -> Floats:
        """By cell, the mean of the survival function: the chance of being rounded to a later point."""
        edges = self.step * np.arange(self.cells + 1, dtype=np.float64)
        return np.diff(piece.law._shape.area_up_to(edges)) / self.step

    def of_atoms(self, atoms: Atoms) -> Complexes:
        return self._series(self._on_points(atoms))

    def of_piece(self, piece: Measure) -> Complexes:
        if isinstance(piece, Stairs):
            return self.of_atoms(piece.atoms)
        assert isinstance(piece, Piece)
        return piece.mass - self.one_minus_z * self._series(self._survival(piece))

    def of_kernel(self, kernel: Kernel) -> Transforms:
        left = {}
        for law in {id(law): law for law in kernel.laws if law}.values():
            survival = np.cumsum(self._on_points(law.atoms())[:0:-1])[::-1]
            if law.atoms().mass < 1 - 1e-14:
                survival = survival + self._survival(Piece(law))
            left[id(law)] = self.one_minus_z * self._series(survival)
        shares = list(zip(kernel.probabilities, kernel.laws, strict=True))
        staying = sum(
            (chance * left[id(law)] for chance, law in shares if law), np.zeros_like(self.one_minus_z)
        )
        return Transforms(
            [chance * (1 - left[id(law)]) if law else None for chance, law in shares], (staying,)
        )

    def running_totals(self, rows: Complexes) -> Floats:
        return np.cumsum(np.fft.irfft(rows, self.points)[:, : self.cells] / self.fading, axis=1)


class _Grid(Curves):
    @cached_property
    def _bands(self) -> list[_Band]:
        return []

    def later(self, times: Floats, allowance: Allowance) -> tuple[Floats, Floats]:
        values = np.zeros((len(self.readout.rows), len(times)))
        errors, open_ = values.copy(), np.ones(len(times), dtype=bool)
        while open_.any():
            latest = times[open_][-1]
            band = next((band for band in self._bands if band.span / BAND_RATIO < latest <= band.span), None)
            if band is None:
                self._bands.append(band := _Band(self, latest))
            inside = open_ & (times > band.span / BAND_RATIO)
            open_ &= ~inside
            values[:, inside], errors[:, inside] = band.at(times[inside], allowance)
        return values, errors


class _Band:
    def __init__(self, curves: _Grid, span: float) -> None:
        self.curves, self.span = curves, span
        self.singular = curves.singular(1.2 * span)
        self.most_points = min(MOST_POINTS, 4 * WORKING_VALUES // curves.program.width)
        self.levels: list[tuple[float, Floats]] = []
        self.step = self._first_step()

    def _first_step(self) -> float:
        """One that every fixed delay is a multiple of, and that smears no ripple away; 0 if there is none."""
        curves, finest = self.curves, 8 * _PERIODS * self.span / self.most_points
        delays = curves.delays[(curves.delays > 0) & (curves.delays <= 1.3 * self.span)]
        step = (common_step(delays, finest) or 0.0) if len(delays) else self.span
        while step >= finest and (step > self.span / 150 or not self._resolves(2 / step)):
            step /= 2
        return step if step >= finest else 0.0

    def _resolves(self, frequency: float) -> bool:
        scales = self.curves.scales
        sharp = scales.narrowest * frequency < 1
        return scales.nothing_hides(
            frequency, self.span / BAND_RATIO, self.curves.tolerance, jumps_known=not sharp
        )

    def at(self, times: Floats, allowance: Allowance) -> tuple[Floats, Floats]:
        listed, effort = self.singular.values(times), self.curves.effort
        values, errors = listed, np.full(listed.shape, math.inf)
        while True:
            if len(self.levels) == 3:
                coarse, middle, fine = (self._interpolated(*level, times) for level in self.levels)
                best, earlier = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
                values = listed + best[..., 0]
                # Neighbouring times count too, since the change at one time can be 0 by chance.
                change = 3 * np.abs(best - earlier).max(axis=-1)
                floor = (1e-10 + 1e-15 * self.span / self.step + self.singular.lost) * self.curves.size(
                    times, values
                )
                errors = change + floor
                if (change <= np.maximum(allowance(times, values) - floor, floor)).all():
                    return values, errors
            if not self.step or _PERIODS * self.span / self.step > self.most_points:
                effort.shortfall = (
                    f"A grid of {self.most_points:,} points, all that memory allows, is too coarse."
                )
                return values, errors
            try:
                self._refine()
            except OutOfTimeError:
                effort.ran_out()
                return values, errors

    def _refine(self) -> None:
        curves, lattice = self.curves, _Lattice(self.step, self.span)
        curves.effort.tell(f"solving on {lattice.points:,} points")
        rows = spectra(curves.program, lattice.of_kernel, len(lattice.one_minus_z), curves.effort.deadline)
        self.singular.remove(rows, lattice.of_atoms, lattice.of_piece)
        self.levels = [*self.levels[-2:], (self.step, lattice.running_totals(rows))]
        self.step /= 2

    def _interpolated(self, step: float, totals: Floats, times: Floats) -> Floats:
        """Rows by times by neighbours. The total up to point k stands for the time (k + ½)·step."""
        place = (times[:, None] + _NEARBY * self.levels[-1][0]) / step - 0.5
        if self.curves.readout.kind == "time":
            totals, place = step * np.cumsum(totals, axis=1), place - 0.5
        cell = np.floor(place).astype(np.int64)
        weights = [
            np.prod([(place - cell - other) / (node - other) for other in _STENCIL if other != node], axis=0)
            for node in _STENCIL
        ]
        terms = [totals[:, cell + node] * weight for node, weight in zip(_STENCIL, weights, strict=True)]
        return np.asarray(sum(terms))


class Grid(CurveSolver):
    name = "grid"
    method = _Grid

    def refusal(self, process: Process, question: Question) -> str | None:
        chain = Chain.of(process, question)
        if chain.refusal or not question.needs_curves:
            return chain.refusal
        if any(isinstance(chain.rules[node], Resumption) for node in chain.active):
            return "it needs each stay's CDF, which a resumed leg does not have in closed form"
        delays = fixed_delays(chain)
        if delays.any() and not common_step(delays, delays.max() / MOST_POINTS * 8 * _PERIODS):
            return "the fixed delays share no step"
        return None

    def cost(self, process: Process, question: Question) -> float:
        return 30.0


@hookimpl
def sojourn_solvers() -> Iterable[Solver]:
    yield Grid()

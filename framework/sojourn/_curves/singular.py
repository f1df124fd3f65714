"""The jumps and corners of some curves, which are evaluated exactly and taken out of their transforms.

Any list of paths may be taken out, so long as the same list is put back. A fuller list only leaves a
smoother rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sojourn._curves.pieces import CUSP_ERROR, Cusp, Measure, Stairs
from sojourn._curves.program import Program
from sojourn._curves.readout import Readout
from sojourn._curves.spikes import Listing, SpikeAlgebra
from sojourn._kernels.chain import Chain
from sojourn._laws.atoms import SAME_TIME, Atoms
from sojourn._types import Complexes, Floats

_MOST_CORNER_LISTS = 2000


def fixed_delays(chain: Chain) -> Floats:
    """The times of all atoms in the chain's kernels."""
    kernels = {chain.kernel(node) for node in chain.active}
    return np.concatenate(
        [[], *(k.lead(outcome).atoms.times for k in kernels for outcome in range(len(k.laws)))]
    )


class Singular:
    def __init__(self, readout: Readout, program: Program, delays: Floats, listing: Listing) -> None:
        algebra = SpikeAlgebra(listing, delays)
        rows = program.by_loops.run(algebra)
        self._integrated = readout.kind == "time"
        self.atoms = [row.atoms for row in rows]
        self.corners: dict[Measure, list[tuple[int, Atoms]]] = {}
        self.lost = max(row.lost for row in rows)
        """The weight of the jumps that are not listed."""
        self.whole = all(row.whole for row in rows)
        """Whether nothing but those is left."""
        self.is_short = sum(len(row.atoms) + len(row.labels) for row in rows) < 50
        self.rounding = algebra.rounding + 1e-16 * program.depth
        self.rounding += 5e-17 * min(max(len(row.labels) for row in rows), 1e5)
        cusp_count = sum(isinstance(piece, Cusp) for piece in algebra.pieces)
        self.rounding += CUSP_ERROR * cusp_count
        lists = sum(len(np.unique(row.labels)) for row in rows if len(row.labels))
        if (
            lists
            and listing.horizon
            and (self._integrated or lists > max(_MOST_CORNER_LISTS, 3 * len(readout.chain.active)))
        ):
            self.whole = False
            if not self._integrated and any(isinstance(piece, Stairs) for piece in algebra.pieces):
                self.lost = 1.0
            return
        for number, row in enumerate(rows):
            order = np.argsort(row.labels, kind="stable")
            for part in np.split(order, np.flatnonzero(np.diff(row.labels[order])) + 1) if len(order) else ():
                at = Atoms.gather(row.times[part], row.weights[part])
                if len(at) and not self._integrated:
                    self.corners.setdefault(algebra.pieces[row.labels[part[0]]], []).append((number, at))

    @property
    def cusp_starts(self) -> int:
        """How many cusps are listed. Each takes an inversion of its own at every time."""
        return sum(
            len(at) for piece, lists in self.corners.items() if isinstance(piece, Cusp) for _, at in lists
        )

    def values(self, times: Floats) -> Floats:
        result = np.zeros((len(self.atoms), len(times)))
        for row, atoms in zip(result, self.atoms, strict=True):
            if len(atoms):
                row += atoms.up_to(times)
                if self._integrated:
                    row[:] = row * times - Atoms(atoms.times, atoms.weights * atoms.times).up_to(times)
        for piece, lists in self.corners.items():
            for number, at in lists:
                result[number] += _convolution(at, piece, times)
        return result

    def remove(
        self,
        spectra: Complexes,
        of_atoms: Callable[[Atoms], Complexes],
        of_piece: Callable[[Measure], Complexes],
    ) -> None:
        """Subtract the listed paths from the rows' transforms, in place."""
        for row, atoms in zip(spectra, self.atoms, strict=True):
            if len(atoms):
                row -= of_atoms(atoms)
        for piece, lists in self.corners.items():
            transform = of_piece(piece)
            for number, at in lists:
                spectra[number] -= of_atoms(at) * transform


def _convolution(at: Atoms, piece: Measure, times: Floats) -> Floats:
    if len(at) * len(times) < 5000:
        return at.weights @ piece.cdf(times - at.times[:, None], times[None, :])
    over = np.searchsorted(at.times, times * (1 - 4 * SAME_TIME) - piece.reach)
    begun = np.searchsorted(at.times, times * (1 + 4 * SAME_TIME), side="right")
    result = piece.mass * np.append(0.0, np.cumsum(at.weights, dtype=np.longdouble))[over].astype(float)
    counts = begun - over
    for batch in np.array_split(np.arange(len(times)), min(len(times), 1 + counts.sum() // 500_000)):
        column = np.repeat(batch, counts[batch])
        item = np.arange(len(column)) + np.repeat(
            over[batch] - np.cumsum(counts[batch]) + counts[batch], counts[batch]
        )
        values = at.weights[item] * piece.cdf(times[column] - at.times[item], times[column])
        result += np.bincount(column, values, len(times))
    return np.asarray(result)

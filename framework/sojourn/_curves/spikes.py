"""Runs a program on lists of atoms, to find the paths that make a curve's jumps and corners.

Paths of fixed delays alone make jumps. Paths with exactly one continuous stay make corners. Both are listed
up to a horizon, as far as a budget of work allows; what is not listed is marked, and is left to the solver.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator, Sequence
from functools import cached_property

import attrs
import numpy as np

from sojourn._curves.pieces import MILD, Cusp, Measure, Stairs
from sojourn._curves.program import Core
from sojourn._kernels.kernel import INSTANT, Kernel, Piece
from sojourn._laws.atoms import NO_ATOMS, SAME_TIME, Atoms
from sojourn._numerics import lattice
from sojourn._types import Floats, Ints

MOST_PAIRS = 3_000_000
MOST_CORNER_PAIRS = 400_000
MOST_TURNS = 2_000_000
MOST_STAIRS = 40
MOST_WORK = 50_000_000
LONGEST_LATTICE = 4_200_000
_MOST_IN_A_ROW = 30
_CALL = 1000  # The overhead of one product, in pairs.


@attrs.frozen(eq=False, slots=False)
class Spikes:
    """`atoms`, plus for each k the piece `labels[k]` delayed by `times[k]` and scaled by `weights[k]`."""

    atoms: Atoms = NO_ATOMS
    labels: Ints = attrs.Factory(lambda: np.empty(0, dtype=np.int64))
    times: Floats = NO_ATOMS.times
    weights: Floats = NO_ATOMS.weights
    whole: bool = True
    """Whether no continuous part was left out."""
    lost: float = 0.0
    """The weight of the atoms that were left out."""
    tidy: int = 16
    """How many pieces there were when equal ones were last merged."""

    @property
    def is_empty(self) -> bool:
        return not (len(self.atoms) or len(self.labels))

    def of_label(self, label: int) -> Atoms:
        return Atoms.gather(self.times[self.labels == label], self.weights[self.labels == label])

    @cached_property
    def size(self) -> float:
        return float(np.abs(self.atoms.weights).sum())


NOTHING, UNLISTED = Spikes(), Spikes(whole=False)


@attrs.frozen
class Listing:
    """What to list, and by when."""

    horizon: float
    tolerance: float
    deadline: float
    thorough: bool = True
    """Whether to try for every atom, or only for those that matter singly."""
    cusps: bool = False
    """Whether to list sums of stays whose densities are infinite at their start."""


class SpikeAlgebra:
    def __init__(self, listing: Listing, delays: Floats) -> None:
        """`delays` are the times of all the kernels' atoms."""
        self.horizon, self._delays = listing.horizon * (1 + 2 * SAME_TIME), delays
        self._is_thorough, self._deadline = listing.thorough, listing.deadline
        self._tolerance = listing.tolerance
        self._cusps: dict[int, Cusp] | None = {} if listing.cusps else None
        self.pieces: list[Measure] = []
        self.rounding = 1e-15
        """A relative bound for the weights."""
        self._labels: dict[Measure, int] = {}
        self._stairs = np.empty(0)
        """By label, the weight of stairs, and 0 for other pieces; empty while there are no stairs."""
        self._work = 0

    @cached_property
    def _step(self) -> float | None:
        return lattice.common_step(self._delays[self._delays <= self.horizon], self.horizon / LONGEST_LATTICE)

    @cached_property
    def negligible(self) -> float:
        """A lattice bounds the length of the lists, so on one even the faintest atoms are affordable."""
        return self._tolerance * ((1e-14 if self._step else 1e-9) if self._is_thorough else 0.01)

    def constant(self, value: float) -> Spikes:
        return Spikes(INSTANT.scaled(value)) if value else NOTHING

    def open(self, kernel: Kernel) -> Kernel:
        return kernel

    def outcome(self, number: int, opened: Kernel) -> Spikes:
        lead = opened.lead(number)
        # With no delay before or after it, a smooth piece has its only corner at time 0.
        pieces = [
            (at, piece)
            for at, piece in lead.pieces
            if self._cusps is not None or len(self._delays) or at.times.any() or not piece.is_smooth
        ]
        whole = lead.whole and len(pieces) == len(lead.pieces)
        if not (pieces or len(lead.atoms) or lead.lost):
            return NOTHING if whole else UNLISTED
        lost = 0.0 if len(lead.atoms) and lead.atoms.times[0] > self.horizon else lead.lost
        listed = Spikes(self._kept(lead.atoms.times, lead.atoms.weights)[0], whole=whole, lost=lost)
        parts = [listed, *(self._delayed(at, piece) for at, piece in pieces)]
        if self._cusps and lead.repeated and (one := self._cusps.get(self._labels[pieces[-1][1]])):
            several = one
            while (several := several.then(one)).power < MILD and len(several.laws) <= _MOST_IN_A_ROW:
                parts.append(self._delayed(lead.repeated(len(several.laws)), several))
        return self._sum(parts)

    def presence(self, number: int, opened: Kernel) -> Spikes:
        signed = ((sign, self.outcome(k, opened)) for k, sign in enumerate(opened.balance(number)) if sign)
        changes = [
            each if each.is_empty else self.multiply(self.constant(sign), each) for sign, each in signed
        ]
        return self._sum([self.constant(float(number == 0)), *changes])

    def add(self, first: Spikes, second: Spikes) -> Spikes:
        return self._sum([first, second])

    def multiply(self, first: Spikes, second: Spikes) -> Spikes:
        if first is NOTHING or second is NOTHING:
            return NOTHING
        if first is UNLISTED or second is UNLISTED:
            return UNLISTED
        self._work += _CALL if time.monotonic() < self._deadline else MOST_WORK
        stairs = [self._stairs_in(each) for each in (first, second)]
        lost = first.lost * (second.size + stairs[1] + second.lost) + second.lost * (first.size + stairs[0])
        continuous = [self._has_continuous(each) for each in (first, second)]
        crossed = any(continuous) and all(len(each.labels) or each.lost for each in (first, second))
        rest = Spikes(whole=first.whole and second.whole and not crossed, lost=lost + stairs[0] * stairs[1])
        parts = [
            self._atoms_product(first.atoms, second.atoms),
            self._after(first, second),
            self._after(second, first),
        ]
        product = self._sum([rest, *parts, *self._cusp_products(first, second)])
        return UNLISTED if product.is_empty and not (product.whole or product.lost) else product

    def repeat(self, loop: Spikes) -> Spikes:
        # Doubling suits a loop whose powers stay few or on a lattice. Otherwise they grow too fast to square.
        doubling = len(loop.atoms) < 2 or self._step is not None
        if (
            len(loop.atoms)
            and loop.atoms.times[-1] * MOST_TURNS < self.horizon
            and loop.size**MOST_TURNS > 1e-9
        ):
            return Spikes(INSTANT, whole=loop.whole and not len(loop.labels), lost=float(MOST_TURNS))
        parts, power, turns, count = [self.constant(1.0)], loop, 1, 0
        while not power.is_empty and self._work < MOST_WORK and count < 2 * MOST_PAIRS:
            if doubling:
                parts = [self.add(parts[0], self.multiply(parts[0], power))]
            else:
                parts.append(power)
                count += len(power.atoms)
            power, turns = (
                self.multiply(power, power if doubling else loop),
                2 * turns if doubling else turns + 1,
            )
        self.rounding += 2e-16 * turns
        left = power.lost + power.size + self._stairs_in(power)
        again = min(1 / max(1 - loop.size, 1e-300), 1e6)
        return self._sum([*parts, Spikes(whole=power.whole and not len(power.labels), lost=left * again)])

    def solve(self, core: Core, *operands: Spikes) -> Sequence[Spikes]:
        """Step by step, since most of a dense core's moves are continuous and end a path at once."""
        moves = [(*pair, flow) for pair, flow in zip(core.moves, operands[2 * core.size :], strict=True)]
        front = {node: inflow for node, inflow in enumerate(operands[: core.size]) if inflow is not NOTHING}
        found: list[list[Spikes]] = [[UNLISTED] for _ in range(core.size)]
        while front and self._work < MOST_WORK:
            arriving: dict[int, list[Spikes]] = {}
            for node, inflow in front.items():
                found[node].append(inflow)
            for source, target, flow in moves:
                if source in front and not front[source].is_empty:
                    arriving.setdefault(target, []).append(self.multiply(front[source], flow))
            front = {node: self._sum(parts) for node, parts in arriving.items()}
            self.rounding += 2e-16
        lost = sum(each.size for each in front.values()) + sum(each.lost for parts in found for each in parts)
        return [attrs.evolve(self._sum(parts), lost=lost) for parts in found]

    def _stairs_in(self, spikes: Spikes) -> float:
        """The weight of the atoms that are held as stairs."""
        return float(np.abs(spikes.weights) @ self._stairs[spikes.labels]) if len(self._stairs) else 0.0

    def _has_continuous(self, spikes: Spikes) -> bool:
        return not self._stairs[spikes.labels].all() if len(self._stairs) else bool(len(spikes.labels))

    def _delayed(self, at: Atoms, piece: Measure) -> Spikes:
        label = self._labels.setdefault(piece, len(self.pieces))
        if label == len(self.pieces):
            self.pieces.append(piece)
            if len(self._stairs) or isinstance(piece, Stairs):
                self._stairs = np.append(self._stairs, np.zeros(label + 1 - len(self._stairs)))
            if isinstance(piece, Stairs):
                self._stairs[label] = np.abs(piece.atoms.weights).sum()
            elif self._cusps is not None and (
                cusp := Cusp.of(piece.law) if isinstance(piece, Piece) else piece
            ):
                assert isinstance(cusp, Cusp)
                self._cusps[label] = cusp
        return Spikes(NO_ATOMS, np.full(len(at), label), at.times, at.weights)

    def _cusp_products(self, first: Spikes, second: Spikes) -> Iterator[Spikes]:
        if not (self._cusps and len(first.labels) and len(second.labels)):
            return
        lists = [
            [(self._cusps[k], each.of_label(k)) for k in np.unique(each.labels).tolist() if k in self._cusps]
            for each in (first, second)
        ]
        for (one, early), (other, late) in itertools.product(*lists):
            if (
                one.power + other.power < MILD
                and len(early) * len(late) < 1e4
                and self._work < MOST_WORK / 20
            ):
                self._work += _CALL
                yield self._delayed(self._atoms_product(early, late).atoms, one.then(other))

    def _kept(self, times: Floats, weights: Floats) -> tuple[Atoms, float]:
        """The atoms within the horizon that matter, and the weight of those that do not."""
        inside, sizes = times <= self.horizon, np.abs(weights)
        faint = sizes < self.negligible
        return Atoms.gather(times[inside & ~faint], weights[inside & ~faint]), float(
            sizes[inside & faint].sum()
        )

    def _atoms_product(self, first: Atoms, second: Atoms) -> Spikes:
        few, many = sorted((first, second), key=len)
        if not len(few) or few.times[0] + many.times[0] > self.horizon:
            return NOTHING
        if not self._is_thorough and (heavy := self._heavy_pairs(few, many)):
            return heavy
        pairs, affordable = len(few) * len(many), self._work < MOST_WORK
        if (
            pairs > 1e5
            and self._step
            and pairs > 4 * (few.times[-1] + many.times[-1]) / self._step
            and affordable
        ):
            times, weights = lattice.sums(few, many, self._step)
            self._work += len(weights) // 8
            self.rounding += 1e-12
        elif (len(few) == 1 and pairs < 4 * MOST_PAIRS) or (
            pairs <= MOST_PAIRS * (6 if self._step else 1) and affordable
        ):
            self._work += pairs
            times, weights = (
                np.add.outer(few.times, many.times).ravel(),
                np.outer(few.weights, many.weights).ravel(),
            )
        elif np.count_nonzero(self._stairs) < MOST_STAIRS and self._is_thorough:
            return self._delayed(few, Stairs(many))
        else:
            return Spikes(lost=float(np.abs(few.weights).sum() * np.abs(many.weights).sum()))
        atoms, lost = self._kept(times, weights)
        return Spikes(atoms, lost=lost)

    def _heavy_pairs(self, few: Atoms, many: Atoms) -> Spikes | None:
        """The product without ever forming the pairs that are negligible, if the others are few enough."""
        order = np.argsort(-np.abs(many.weights))
        sizes = np.abs(many.weights[order])
        counts = np.searchsorted(-sizes, -self.negligible / np.abs(few.weights), side="right")
        if counts.sum() > MOST_PAIRS or self._work > MOST_WORK:
            return None
        self._work += int(counts.sum()) + len(many)
        left = np.repeat(np.arange(len(few)), counts)
        right = order[np.arange(len(left)) - np.repeat(counts.cumsum() - counts, counts)]
        atoms = self._kept(few.times[left] + many.times[right], few.weights[left] * many.weights[right])[0]
        lighter = np.append(np.cumsum(sizes[::-1])[::-1], 0.0)[counts]
        return Spikes(atoms, lost=float(np.abs(few.weights) @ lighter))

    def _after(self, pieces: Spikes, delays: Spikes) -> Spikes:
        """The pieces of the first, delayed by the atoms of the second."""
        atoms, pairs = delays.atoms, len(pieces.labels) * len(delays.atoms)
        if not pairs or pieces.times.min() + atoms.times[0] > self.horizon:
            return NOTHING
        stairs = self._stairs_in(pieces)
        most = MOST_PAIRS if stairs or len(pieces.labels) == 1 else MOST_CORNER_PAIRS
        if pairs > most or self._work > MOST_WORK / (1 if stairs else 4):
            return Spikes(whole=not self._has_continuous(pieces), lost=stairs * delays.size)
        self._work += pairs
        times = np.add.outer(atoms.times, pieces.times).ravel()
        weights = np.outer(atoms.weights, pieces.weights).ravel()
        inside = times <= self.horizon
        kept = inside & ((np.abs(weights) >= self.negligible) | bool(stairs))
        labels = np.tile(pieces.labels, len(atoms))[kept]
        return Spikes(
            NO_ATOMS, labels, times[kept], weights[kept], bool(kept.sum() == inside.sum()), tidy=pieces.tidy
        )

    def _sum(self, parts: list[Spikes]) -> Spikes:
        whole, lost = all(part.whole for part in parts), sum(part.lost for part in parts)
        lists = [part.atoms for part in parts if len(part.atoms)]
        cornered = [part for part in parts if len(part.labels)]
        if not (lists or cornered or lost):
            return NOTHING if whole else UNLISTED
        atoms = lists[0] if lists else NO_ATOMS
        if len(lists) > 1:
            atoms = Atoms.gather(
                np.concatenate([a.times for a in lists]), np.concatenate([a.weights for a in lists])
            )
        if not cornered:
            return Spikes(atoms, whole=whole, lost=lost)
        labels, times, weights = (
            np.concatenate([getattr(part, key) for part in cornered])
            for key in ("labels", "times", "weights")
        )
        tidy = max(part.tidy for part in cornered)
        if len(labels) > 1.5 * tidy:
            order = np.lexsort((times, labels))
            labels, times, weights = labels[order], times[order], weights[order]
            first = np.flatnonzero(
                (np.diff(labels, prepend=-1) != 0) | (np.diff(times, prepend=0) > SAME_TIME / 4 * times)
            )
            labels, times, weights, tidy = (
                labels[first],
                times[first],
                np.add.reduceat(weights, first),
                max(len(first), 16),
            )
        return Spikes(atoms, labels, times, weights, whole, lost, tidy)

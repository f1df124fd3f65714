"""One state's row of the semi-Markov kernel, Q_k(t) = p_k · F_k(t)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from sojourn._laws.atoms import NO_ATOMS, SAME_TIME, Atoms
from sojourn._laws.base import ContinuousLaw, Law
from sojourn._types import Complexes, Floats

INSTANT = Atoms(np.zeros(1), np.ones(1))


@attrs.frozen(eq=False)
class Piece:
    """The continuous part of a law."""

    law: Law

    @property
    def mass(self) -> float:
        return 1 - self.law.atoms().mass

    @property
    def reach(self) -> float:
        """A time past which no probability is left."""
        end = self.law.support()[1]
        return end if end < math.inf else float(self.law._shape.mesh.edges[-1])

    @property
    def is_smooth(self) -> bool:
        """Whether it is known to have no corner after time 0."""
        law = self.law
        return isinstance(law, ContinuousLaw) and law.support() == (0, math.inf) and not law.breakpoints()

    def cdf(self, since: Floats, now: Floats) -> Floats:
        """The CDF at times `since`, which were found by subtraction from `now` and share its rounding."""
        atoms = self.law.atoms()
        begun = since > self.law.support()[0] + SAME_TIME * now
        since = atoms.step_over(np.maximum(since, 0.0))
        with np.errstate(all="ignore"):
            return np.where(begun, self.law.cdf(since) - atoms.up_to(since), 0.0)

    def transform(self, s: Complexes) -> Complexes:
        whole, atoms = self.law.transform(s), self.law.atoms()
        return whole - atoms.transform(s) if len(atoms) else whole


class Lead(NamedTuple):
    """The part of an outcome's measure that makes jumps and corners: atoms, and atoms followed by a piece."""

    atoms: Atoms = NO_ATOMS
    pieces: Sequence[tuple[Atoms, Piece]] = ()
    whole: bool = True
    """Whether nothing else is left."""
    lost: float = 0.0
    """The weight of atoms too many to list."""
    repeated: Callable[[int], Atoms] | None = None
    """The atoms that are followed by the last of the pieces so many times in a row."""


class Transforms(NamedTuple):
    outcomes: Sequence[Complexes | None]
    """The Laplace–Stieltjes transform of each Q_k."""
    presence: Sequence[Complexes]
    """s times the Laplace transform of the chance of being there: 1 − Σ outcomes, without subtraction."""


class Kernel:
    """An outcome that cannot happen has no law."""

    def __init__(self, probabilities: Sequence[float], laws: Sequence[Law | None]) -> None:
        self.probabilities = tuple(probabilities)
        self.laws = tuple(
            law if chance > 0 else None for chance, law in zip(probabilities, laws, strict=True)
        )

    def balance(self, state: int) -> Sequence[int]:
        """For one of the kernel's states: 1 for each outcome that enters it, −1 for each that leaves it."""
        return [-1] * len(self.laws)

    def mean_times(self) -> tuple[float, ...]:
        """The expected time in each of the states that the kernel stands for; most stand for one."""
        return (sum(p * law.moment(1) for p, law in zip(self.probabilities, self.laws, strict=True) if law),)

    def mean_times_given(self, outcome: int) -> tuple[float, ...]:
        law = self.laws[outcome]
        return (law.moment(1) if law else 0.0,)

    def transforms(self, s: Complexes) -> Transforms:
        outcomes: list[Complexes | None] = []
        survival = np.zeros_like(s)
        for chance, law in zip(self.probabilities, self.laws, strict=True):
            if law:
                transform, own_survival = law._transforms(s)
                survival += chance * own_survival
            outcomes.append(chance * transform if law else None)
        return Transforms(outcomes, (s * survival,))

    def lead(self, outcome: int) -> Lead:
        law = self.laws[outcome]
        if law is None:
            return Lead()
        chance, atoms = self.probabilities[outcome], law.atoms()
        pieces = [(INSTANT.scaled(chance), self._piece(law))] if atoms.mass < 1 - 1e-14 else []
        return Lead(atoms.scaled(chance), pieces)

    def _piece(self, law: Law) -> Piece:
        return self._pieces.setdefault(id(law), Piece(law))

    @cached_property
    def _pieces(self) -> dict[int, Piece]:
        return {}

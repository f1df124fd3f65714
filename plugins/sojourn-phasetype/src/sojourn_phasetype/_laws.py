"""Laws of the time until a Markov chain ends."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence, Sized
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from sojourn import InputError
from sojourn.plugin import Complexes, ContinuousLaw, Floats, PositiveRate, Probability, Rate

from ._chain import Chain

MOST_PHASES = 200


class ChainLaw(ContinuousLaw):
    @abstractmethod
    def _build(self) -> Chain: ...

    @cached_property
    def _chain(self) -> Chain:
        return self._build()

    @property
    def phases(self) -> int:
        return len(self._chain)

    def cdf(self, t: Floats) -> Floats:
        return np.minimum(self._chain.weigh(t, np.append(np.zeros(self.phases), 1.0)), 1.0)

    def sf(self, t: Floats) -> Floats:
        return np.minimum(self._chain.weigh(t, np.append(np.ones(self.phases), 0.0)), 1.0)

    def pdf(self, t: Floats) -> Floats:
        return self._chain.weigh(t, np.append(self._chain.exits, 0.0))

    def moment(self, order: int) -> float:
        values = np.ones(self.phases)
        for k in range(1, order + 1):
            values = k * np.array(self._chain.resolve(0.0, values))
        return float(self._chain.initial @ values)

    def transform(self, s: Complexes) -> Complexes:
        return np.asarray(self._chain.initial @ np.array(self._chain.resolve(s, self._chain.exits)))

    def survival_transform(self, s: Complexes) -> Complexes:
        return np.asarray(self._chain.initial @ np.array(self._chain.resolve(s, np.ones(self.phases))))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        chain = self._chain
        if np.tril(chain.moves).any():
            # A chain that can go back may take any number of steps to end.
            return super().sample(rng, size)
        times = np.zeros(size)
        phases = rng.choice(len(chain), size, p=chain.initial)
        for phase, rate in enumerate(chain.leaving):
            here = np.flatnonzero(phases == phase)
            times[here] += rng.exponential(1 / rate, len(here))
            onward = np.append(chain.moves[phase], chain.exits[phase]) / rate
            phases[here] = rng.choice(len(chain) + 1, len(here), p=onward)
        return times


@attrs.frozen
class PhaseType(ChainLaw):
    """Starts in phase i with chance `initial[i]`, goes to j at the rate `moves[i][j]`, ends at `exits[i]`."""

    dist: ClassVar[str] = "phasetype"
    initial: Sequence[Probability]
    moves: Sequence[Sequence[Rate]]
    exits: Sequence[Rate]

    @classmethod
    def from_generator(cls, initial: Sequence[float], generator: ArrayLike) -> Self:
        """From the usual pair (α, T), where T has a negative diagonal."""
        matrix = np.array(generator, dtype=float)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError("the generator is not square", fix="Give a row and a column for each phase.")
        exits = np.array([-math.fsum(row) for row in matrix])
        exits[np.abs(exits) <= 4e-16 * np.abs(matrix.diagonal())] = 0.0
        np.fill_diagonal(matrix, 0.0)
        return cls(initial, matrix.tolist(), exits.tolist())

    def check(self) -> None:
        phases = _count_phases(self.exits, "exits")
        if len(self.moves) != phases or any(len(row) != phases for row in self.moves):
            raise InputError(
                f"there are {phases} exits", key="moves", fix=f"Give {phases} rows of {phases} rates each."
            )
        if self._chain.moves.diagonal().any():
            raise InputError("a phase moves to itself", key="moves", fix="Put 0 on the diagonal.")
        if trapped := self._chain.trapped():
            raise InputError(
                f"from phase {trapped[0] + 1} the time never ends",
                key="exits",
                fix="Give it a way to an exit.",
            )

    def _build(self) -> Chain:
        initial = _shares(self.initial, len(self.exits), "initial")
        return Chain(initial, np.array(self.moves, dtype=float), np.array(self.exits, dtype=float))

    @classmethod
    def guess(cls, mean: float, sd: float) -> None:
        """Many (α, T) give one law, so data cannot settle them. A Coxian is fitted instead."""
        return


@attrs.frozen
class Coxian(ChainLaw):
    """Exponential phases in a row. After phase k the next follows with chance `onward[k]`."""

    dist: ClassVar[str] = "coxian"
    rates: Sequence[PositiveRate]
    onward: Sequence[Probability]

    def check(self) -> None:
        phases = _count_phases(self.rates, "rates")
        if len(self.onward) != phases - 1:
            raise InputError(
                f"there are {len(self.onward)} probabilities for {phases} rates",
                key="onward",
                fix="Give one for each phase but the last.",
            )

    def _build(self) -> Chain:
        return Chain.in_series(np.array(self.rates, dtype=float), np.array(self.onward, dtype=float))

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        """Marie's two phases with that mean and sd, kept away from the edge at which they are an Erlang."""
        onward = 0.5 / max((sd / mean) ** 2, 0.55)
        return cls((2 / mean, 2 * onward / mean), (onward,))


@attrs.frozen
class Hyperexponential(ChainLaw):
    """An exponential time whose rate is `rates[k]` with chance `weights[k]`."""

    dist: ClassVar[str] = "hyperexponential"
    weights: Sequence[Probability]
    rates: Sequence[PositiveRate]

    def check(self) -> None:
        _shares(self.weights, _count_phases(self.rates, "rates"), "weights")

    def _build(self) -> Chain:
        phases = len(self.rates)
        weights = _shares(self.weights, phases, "weights")
        return Chain(weights, np.zeros((phases, phases)), np.array(self.rates, dtype=float))

    @classmethod
    def guess(cls, mean: float, sd: float) -> Self:
        """Two phases with balanced means."""
        variation = max((sd / mean) ** 2, 1.2)
        weight = (1 + math.sqrt((variation - 1) / (variation + 1))) / 2
        return cls((weight,), (2 * weight / mean, 2 * (1 - weight) / mean))


def _count_phases(rates: Sized, key: str) -> int:
    if not 1 <= len(rates) <= MOST_PHASES:
        raise InputError(
            f"there are {len(rates)} phases", key=key, fix=f"Give from 1 to {MOST_PHASES} rates."
        )
    return len(rates)


def _shares(given: Sequence[float], phases: int, key: str) -> Floats:
    """A probability for each phase. The last may be left out."""
    shares = [*given, max(0.0, 1 - math.fsum(given))] if len(given) == phases - 1 else list(given)
    if len(shares) != phases:
        raise InputError(
            f"there are {len(given)} probabilities for {phases} phases",
            key=key,
            fix="Give one for each phase; the last may be left out.",
        )
    total = math.fsum(shares)
    if abs(total - 1) > 1e-9:
        raise InputError(
            f"the probabilities sum to {total:.12g}, not 1", key=key, fix=f"Change them by {1 - total:+.3g}."
        )
    return np.array([share / total for share in shares])

"""Observed times as a law."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import attrs
import numpy as np

from sojourn._errors import InputError
from sojourn._fields import TIME, Each, Kind
from sojourn._laws.atoms import Atoms
from sojourn._laws.base import DiscreteLaw
from sojourn._types import Floats


class _ManyNumbers(Each):
    """Checks a list of plain numbers, none negative, all at once: it may have a million."""

    def read(self, value: object, unit: str | None = None) -> tuple[Any, ...]:
        items = value.tolist() if isinstance(value, np.ndarray) else value
        if isinstance(items, list | tuple) and set(map(type, items)) == {float}:
            numbers = np.array(items)
            if numbers.min() >= 0 and numbers.max() < np.inf:
                return tuple(items)
        return super().read(items, unit)


@attrs.frozen(cache_hash=True)
class Empirical(DiscreteLaw):
    """One of the `samples`, all equally likely or in proportion to their `weights`."""

    dist: ClassVar[str] = "empirical"
    samples: Annotated[Sequence[float | str] | Floats, _ManyNumbers(TIME)]
    weights: Annotated[Sequence[float] | Floats | None, _ManyNumbers(Kind(low=0))] = None

    def check(self) -> None:
        if not len(self.samples):
            raise InputError("the list is empty", key="samples", fix="Give at least one time.")
        if self.weights is None:
            return
        if len(self.weights) != len(self.samples):
            raise InputError(
                f"there are {len(self.weights)} weights for {len(self.samples)} samples",
                key="weights",
                fix="Give one weight for each sample.",
            )
        if not any(self.weights):
            raise InputError("all weights are 0", key="weights", fix="Give at least one a positive weight.")

    def atoms(self) -> Atoms:
        return self._atoms

    @cached_property
    def _atoms(self) -> Atoms:
        weights = (
            np.ones(len(self.samples)) if self.weights is None else np.divide(self.weights, max(self.weights))
        )
        counted = Atoms.gather(self.samples, weights)
        return Atoms(counted.times, counted.weights / counted.mass)

    @classmethod
    def guess(cls, mean: float, sd: float) -> None:
        return None

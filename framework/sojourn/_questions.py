"""What a solver is asked and what it answers, as arrays over a Process's states and transitions.

Every question has `initial`, the chance of each state at time 0, and `elapsed`, the time already spent in it.
Every answer has `error`, which no probability in it is off by, and `remark`, a sentence for the user:
why the tolerance was missed, or what was assumed.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from sojourn._types import Bools, Floats

DEFAULT_TOLERANCE = 1e-6


def _nothing() -> Floats:
    return np.empty(0)


@attrs.frozen(kw_only=True)
class Settings:
    """How to solve. Without a `tolerance` each solver uses its own default."""

    tolerance: float | None = None
    seed: int | None = None
    budget: float = 30.0
    """Seconds after which a solver stops refining and answers with the error that it has."""
    workers: int | None = None
    executor: str | None = None
    """An executor plugin's name, or NAME=ADDRESS."""
    progress: Callable[[str, float | None], None] | None = None
    """Called now and then with what is being done, and the share that is finished if it is known."""


@attrs.frozen(eq=False, kw_only=True)
class Question:
    initial: Floats
    elapsed: float = 0.0

    @property
    def needs_curves(self) -> bool:
        return not isinstance(self, Steady)


@attrs.frozen(eq=False, kw_only=True)
class Answer:
    error: float = 0.0
    remark: str = ""
    half_widths: dict[str, float | Floats] = attrs.Factory(dict)
    """For estimates: the 99 % half-width of each field that `error` does not cover, by the field's name."""


@attrs.frozen(eq=False, kw_only=True)
class Passage(Question):
    """The time until one of the transitions `to`, unless one of `avoid` comes first. None is in both."""

    to: Bools
    avoid: Bools
    times: Floats = attrs.Factory(_nothing)
    quantiles: Floats = attrs.Factory(_nothing)
    order: int = 2
    deadline: float | None = None
    usage: bool = False
    """Whether to give `time_spent`, `counts` and `arriving_time`."""

    @property
    def needs_curves(self) -> bool:
        return bool(len(self.times) or len(self.quantiles)) or self.deadline is not None


@attrs.frozen(eq=False, kw_only=True)
class PassageAnswer(Answer):
    """`mean`, `sd`, `moments` (of orders 1, 2, ...) and `quantiles` are given arrival, and NaN without it."""

    probability: float
    mean: float
    sd: float
    moments: Floats
    cdf: Floats = attrs.Factory(_nothing)
    quantiles: Floats = attrs.Factory(_nothing)
    on_time: float | None = None
    """P(arrives by the deadline)."""
    lateness: float | None = None
    """E[(T − deadline)⁺; arrives]."""
    time_spent: Floats | None = None
    """By state: the expected time until the passage ends, arrived or not.

    A run that can no longer arrive or be avoided, because no path leads there, has ended.
    """
    counts: Floats | None = None
    """By transition: how often it is expected until then, the last one included."""
    arriving_time: Floats | None = None
    """By state: the expected time given arrival. It sums to `mean`."""


@attrs.frozen(eq=False, kw_only=True)
class Transient(Question):
    times: Floats


@attrs.frozen(eq=False, kw_only=True)
class TransientAnswer(Answer):
    """`error` covers each probability, and their sum over the available states."""

    probabilities: Floats
    """States by times."""


@attrs.frozen(eq=False, kw_only=True)
class Accumulation(Question):
    times: Floats


@attrs.frozen(eq=False, kw_only=True)
class AccumulationAnswer(Answer):
    """`error` is relative: to t for the time spent, and to the count (or 1, if that is more) for counts."""

    time_spent: Floats
    """States by times: the expected time in each up to t."""
    counts: Floats
    """Transitions by times: the expected number in [0, t]."""


@attrs.frozen(eq=False, kw_only=True)
class Steady(Question):
    pass


@attrs.frozen(eq=False, kw_only=True)
class SteadyAnswer(Answer):
    probabilities: Floats
    """By state: the long-run share of time."""
    embedded: Floats
    """By state: the long-run share of steps. An absorbing state steps to itself."""
    frequencies: Floats
    """By transition: the long-run number per unit of time."""

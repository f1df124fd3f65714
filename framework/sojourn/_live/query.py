"""What is asked about the shipments, and the layout of the answer."""

from __future__ import annotations

import time

import attrs
import numpy as np

from sojourn._curves.solver import Effort
from sojourn._process import Process
from sojourn._questions import DEFAULT_TOLERANCE, Passage
from sojourn._results import Verification
from sojourn._solving import Options
from sojourn._types import Bools, Floats

PROBABILITY, MEAN, SD, ON_TIME, CURVES, QUANTILES = range(6)
"""An answer is values and errors, by these figures, by shipments.

CURVES has only an error, that of the curves behind the quantiles. Each further level follows QUANTILES.
"""


@attrs.define
class Record:
    """How the answers were found."""

    effort: Effort
    tolerance: float
    solvers: dict[str, None] = attrs.Factory(dict)
    remarks: dict[str, None] = attrs.Factory(dict)
    verification: Verification | None = None

    def renew_budget(self) -> None:
        """Each step has a budget of its own, so that a slow one does not spoil the next."""
        self.effort.deadline = time.monotonic() + self.effort.settings.budget


@attrs.frozen(eq=False)
class Query:
    process: Process
    to: Bools
    avoid: Bools
    levels: Floats
    options: Options
    record: Record

    def passage(self, initial: Floats) -> Passage:
        return Passage(initial=initial, to=self.to, avoid=self.avoid, quantiles=self.levels)

    def blank(self, shipments: int) -> Floats:
        return np.zeros((2, QUANTILES + len(self.levels), shipments))

    @property
    def tolerance(self) -> float:
        """For the curves. Far out, a quantile needs them to a share of the tail."""
        tail = np.minimum(self.levels, 1 - self.levels).min(initial=1.0)
        return float(max(min(self.options.get("tolerance") or DEFAULT_TOLERANCE, 1e-4 * tail), 1e-13))

"""The model's trip times beside those in the log, which it was not fitted to as wholes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from sojourn._fit.figures import CERTAIN, LEVELS, ROUGHLY, known_quantiles, quietly
from sojourn._fit.histories import Histories
from sojourn._fit.kaplan_meier import Observed
from sojourn._types import Floats

if TYPE_CHECKING:
    from sojourn._model import Model

_POINTS = 400
_JUST = 1e-9


@attrs.frozen(eq=False)
class Curve:
    mean: float
    quantiles: dict[str, float]
    cdf: Floats
    ks: float = math.nan
    error: float = 0.0
    """Of `ks`: the solver's, and the most that it could grow between the times compared."""


@attrs.frozen(eq=False, kw_only=True)
class Backtest:
    """Of trips from the start to an end or, where nothing ends, of cycles `through` a state."""

    through: str | None
    completed: int
    censored: int
    times: Floats
    observed: Curve
    model: Curve
    exponential: Curve

    def to_dict(self) -> dict[str, Any]:
        return attrs.asdict(self)


def backtest(histories: Histories, model: Model, exponential: Model) -> Backtest | None:
    """None if the log holds no whole trip or cycle."""
    if not histories.stays.linked:
        return None
    through = None if histories.ends else histories.most_entered
    completed, censored = histories.cycles(through) if through else histories.trips()
    if not len(completed):
        return None
    observed = Observed(completed, censored)
    places = observed.spread_out(_POINTS)
    times = observed.times[places[observed.reliable[places]]]
    before, after = times * (1 - _JUST), times * (1 + _JUST)
    seen_before, seen = observed.cdf(before), observed.cdf(after)
    between = float(np.max(seen_before[1:] - seen[:-1], initial=0.0))

    def predicted(source: Model) -> Curve:
        with quietly():
            passage = source.passage(
                through or histories.ends,
                start=through,
                times=np.append(before, after),
                quantiles=LEVELS,
                **ROUGHLY,
            )
        cdf_before, cdf = np.split(passage.cdf, 2)
        ks = float(np.max([cdf_before - seen_before, seen - cdf], where=[times > 0, times >= 0], initial=0.0))
        if (
            passage.probability < CERTAIN
        ):  # Its moments would be given arrival, which the observed ones are not.
            return Curve(
                math.nan, dict.fromkeys(passage.quantiles, math.nan), cdf, ks, passage.error + between
            )
        return Curve(passage.mean, known_quantiles(passage), cdf, ks, passage.error + between)

    return Backtest(
        through=through,
        completed=round(completed.total),
        censored=round(censored.total),
        times=times,
        observed=Curve(observed.mean, {repr(level): observed.quantile(level) for level in LEVELS}, seen),
        model=predicted(model),
        exponential=predicted(exponential),
    )

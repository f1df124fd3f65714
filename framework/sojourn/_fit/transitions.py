"""What has been estimated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

import attrs

from sojourn._fit.candidates import Candidate, Start
from sojourn._fit.kaplan_meier import Distance
from sojourn._fit.samples import Sample
from sojourn._laws.base import Law

Form: TypeAlias = Literal["race", "branch"]


class Rival(NamedTuple):
    """A law that was tried, and by how much its AIC exceeds the chosen one's."""

    name: str
    delta_aic: float
    ks: float
    fits: bool


@attrs.frozen(kw_only=True, eq=False)
class Transition:
    """A destination's law. In a race that is its clock, and there is no `probability`."""

    law: Law
    sample: Sample | None = None
    """The stays that the law describes, with its share of the censored ones."""
    probability: float = math.nan
    probability_error: float = math.nan
    errors: Mapping[str, float] = attrs.Factory(dict)
    candidate: Candidate | None = None
    parts: Start = ()
    distance: Distance | None = None
    rivals: tuple[Rival, ...] = ()
    """Best first, the chosen one included."""
    excluded: Mapping[str, str] = attrs.Factory(dict)
    """Why each of the other candidates was not fitted."""
    warning: str = ""

    @property
    def count(self) -> int | None:
        return round(self.sample.ended[0].total) if self.sample else None


@attrs.frozen(eq=False)
class FittedState:
    transitions: Mapping[str, Transition]
    """By destination."""
    sample: Sample | None = None
    loglik: float = math.nan
    parameters: int = 0
    warning: str = ""


def key(source: str, target: str) -> str:
    return f"{source}->{target}"

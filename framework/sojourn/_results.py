"""Answers as users see them: by name, with the JSON keys as attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs

from sojourn._types import Floats

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes

    from sojourn._document import Document


class Presentable:
    """Something that can be printed in any format, plotted and put in a table."""

    def document(self) -> Document:
        from sojourn._present import describe

        return describe(self)

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints, in built-in types. Infinite and undefined figures stay floats."""
        from sojourn._present.data import plain

        return dict(plain(self.document().data))

    def to_frame(self) -> pl.DataFrame:
        """The main figures as a tidy polars data frame."""
        from sojourn._present import to_frame

        return to_frame(self)

    def render(self, format: str = "text") -> str | bytes:
        from sojourn._present import render

        return render(self.document(), format)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the main chart, on new matplotlib axes unless `ax` is given."""
        from sojourn._present import plot

        return plot(self.document(), ax)

    def __str__(self) -> str:
        return str(self.render())

    def _repr_html_(self) -> str:
        from sojourn._present import notebook_html

        return notebook_html(self.document())


@attrs.frozen
class Verification:
    """A second solver's view: the largest `difference`, and whether both errors together cover it."""

    solver: str
    difference: float
    error: float
    agrees: bool


@attrs.frozen(eq=False, kw_only=True)
class Result(Presentable):
    model: str
    time_unit: str
    solver: str
    error: float
    tolerance: float
    remark: str = ""
    half_widths: dict[str, Any] = attrs.Factory(dict)
    """From the simulator: 99 % half-widths of the figures that `error` does not cover, shaped like them."""
    verification: Verification | None = None

    @property
    def within_tolerance(self) -> bool:
        return self.error <= self.tolerance and (self.verification is None or self.verification.agrees)


@attrs.frozen(eq=False, kw_only=True)
class PassageResult(Result):
    """`cdf` tends to `probability`. Moments and quantiles are given arrival, and NaN if there is none."""

    to: tuple[str, ...]
    avoid: tuple[str, ...]
    probability: float
    mean: float
    sd: float
    moments: Floats
    times: Floats
    cdf: Floats
    quantiles: dict[str, float]
    deadline: float | None = None
    on_time: float | None = None
    lateness: float | None = None

    @property
    def survival(self) -> Floats:
        """1 − cdf. For a passage to `failed` this is the reliability function R(t)."""
        return 1 - self.cdf


@attrs.frozen(eq=False, kw_only=True)
class PassagesResult(Result):
    """A passage from every state: state → value."""

    to: tuple[str, ...]
    avoid: tuple[str, ...]
    probability: dict[str, float]
    mean: dict[str, float]
    sd: dict[str, float]
    moments: dict[str, Floats]


@attrs.frozen(eq=False, kw_only=True)
class VisitsResult(Result):
    """What is expected until a passage ends, arrived or not. The start counts as a visit."""

    to: tuple[str, ...]
    avoid: tuple[str, ...]
    visits: dict[str, float]
    time_spent: dict[str, float]
    time_arriving: dict[str, float]
    """Given arrival."""
    phase_visits: dict[str, float]
    phase_time: dict[str, float]
    phase_time_arriving: dict[str, float]
    phase_failures: dict[str, float]
    """Expected moves from inside each phase into a failed state."""
    costs: dict[str, float]
    """Measure → amount, with the penalty. The unnamed measure is "cost"."""
    phase_costs: dict[str, dict[str, float]]
    """Measure → phase → amount."""
    penalty: dict[str, float] = attrs.Factory(dict)
    """Measure → the part of its cost that is for lateness, which is in no phase."""
    deadline: float | None = None


@attrs.frozen(eq=False, kw_only=True)
class TransientResult(Result):
    times: Floats
    probabilities: dict[str, Floats]
    phases: dict[str, Floats]
    availability: Floats


@attrs.frozen(eq=False, kw_only=True)
class SteadyResult(Result):
    probabilities: dict[str, float]
    embedded: dict[str, float]
    phases: dict[str, float]
    availability: float
    unavailability: float
    """Summed directly, so it keeps its digits where availability rounds to 1."""
    failure_frequency: float
    cost_rate: float
    """Of the unnamed measure."""
    cost_rates: dict[str, float]
    phase_cost_rates: dict[str, dict[str, float]]


@attrs.frozen(eq=False, kw_only=True)
class TotalsResult(Result):
    """What is expected to accumulate up to each time. `error` is relative."""

    times: Floats
    uptime: Floats
    failures: Floats
    time_spent: dict[str, Floats]
    costs: dict[str, Floats]
    phase_time: dict[str, Floats]
    phase_uptime: dict[str, Floats]
    phase_failures: dict[str, Floats]
    phase_costs: dict[str, dict[str, Floats]]

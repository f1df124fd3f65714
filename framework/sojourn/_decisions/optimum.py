"""An optimum as users see it: the values, what they achieve, and how far they can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from sojourn._decisions.figures import Figure, Value
from sojourn._decisions.ranges import Axis
from sojourn._decisions.schedule import START, STAYS_PUT, varied
from sojourn._decisions.searching import Point, Side
from sojourn._document import Cell, Chart, Document, Figures, Part, Section, Series
from sojourn._errors import InputError
from sojourn._present.digits import cell_text
from sojourn._present.wording import counted, in_words, titled
from sojourn._results import Presentable

if TYPE_CHECKING:
    from sojourn._model import Model


class Target(NamedTuple):
    level: float
    at_least: bool


@attrs.frozen
class Finding:
    point: Point
    extreme: str
    """"lowest" or "highest": the figure or, for a target that is met, the parameter."""
    ranges: Sequence[tuple[float, float]]
    """For each parameter, the values that the figure's error leaves open."""
    met: bool = True
    stretches: Sequence[tuple[float, float]] = ()
    """Where a target is met."""
    tie: Point | None = None


class OptimumResult(Presentable):
    """`met` is false where no values meet the target. `deadline` counts from the start that was found."""

    def __init__(
        self,
        model: Model,
        figure: Figure,
        axes: Sequence[Axis],
        box: Sequence[Side],
        target: Target | None,
        finding: Finding,
        seen: Mapping[Point, Value | Exception],
        before: Value | None,
    ) -> None:
        found = seen[finding.point]
        assert isinstance(found, Value)
        self._of, self._axes, self._box, self._target = figure, axes, box, target
        self._finding, self._seen, self._found, self._before = finding, seen, found, before
        self._keeps_deadline = model.deadline is not None and any(axis.path == START for axis in axes)
        self.model, self.time_unit, self.figure = model.name, model.time_unit, figure.name
        paths = [axis.path for axis in axes]
        self.values = dict(zip(paths, finding.point, strict=True))
        self.ranges = {path: list(ends) for path, ends in zip(paths, finding.ranges, strict=True)}
        self.clock = next(
            (a.shown(x) for a, x in zip(axes, finding.point, strict=True) if a.path == START), None
        )
        self.on_bound = [p for p, x, side in zip(paths, finding.point, box, strict=True) if x in side[:2]]
        self.deadline = varied(model, self.values)[0].deadline
        self.value, self.error, self.solver = found.value, found.error, found.solver
        self.before = before.value if before else math.nan
        self.met, self.within_tolerance = finding.met, not found.missed

    def __repr__(self) -> str:
        return f"<optimum of {self.figure}: {self.value:g} at {self.values}>"

    @property
    def _verdict(self) -> str:
        extreme, name = self._finding.extreme, self._of.name
        if self._target is None:
            return f"This gives the {extreme} {name} within the bounds."
        level = cell_text(self._of.number(self._target.level))
        wanted = f"{name} of at {'least' if self._target.at_least else 'most'} {level}"
        if not self.met:
            nearest = cell_text(self._of.number(self.value, self.error))
            return f"The target, {wanted}, cannot be met within the bounds: the {extreme} is {nearest}."
        what = f"{extreme} value"
        if self.clock:
            what = "latest start" if extreme == "highest" else "earliest start"
        return f"This is the {what} that meets the target, {wanted}."

    def _between(self, axis: Axis, ends: Sequence[float]) -> str:
        return f"from {cell_text(axis.cell(ends[0]))} to {cell_text(axis.cell(ends[1]))}"

    def _remarks(self) -> list[str]:
        words, finding = [self._verdict], self._finding
        if self.on_bound:
            verb = "is on a bound" if len(self.on_bound) == 1 else "are on their bounds"
            beyond = "the target may hold beyond it" if finding.stretches else "a wider range may do better"
            words.append(f"{in_words(self.on_bound)} {verb}, so {beyond}.")
        if finding.tie:
            values = [
                f"{a.path} = {cell_text(a.cell(x))}" for a, x in zip(self._axes, finding.tie, strict=True)
            ]
            words.append(f"The figure is as good with {in_words(values)}.")
        if len(finding.stretches) > 1:
            where = [self._between(self._axes[0], ends) for ends in finding.stretches]
            words.append(f"The target is met {in_words(where[:6])}{', and more' * (len(where) > 6)}.")
        for axis, side, (low, high) in zip(self._axes, self._box, finding.ranges, strict=True):
            if high - low > 1e-3 * min(side.high - side.low, max(abs(low), abs(high))):
                claim = "may be the edge" if finding.stretches else "does as well"
                words.append(
                    f"Within the figure's error, any {axis.path} {self._between(axis, (low, high))} {claim}."
                )
        return words + [STAYS_PUT] * self._keeps_deadline

    def _method(self) -> str:
        words = [f"{counted(len(self._seen), 'point')} were tried. Solver: {self.solver}."]
        if self._found.simulated:
            words.append("The figure is simulated, with the same random numbers at every point.")
        if failed := [each for each in self._seen.values() if isinstance(each, Exception)]:
            cause = failed[0].cause if isinstance(failed[0], InputError) else repr(failed[0])
            words.append(f"Of them, {len(failed):,} could not be solved and were left out: {cause}.")
        return " ".join([*words, *self._found.missed])

    def _chart(self) -> Chart:
        """Along one parameter; with several, every point tried is shown against the first."""
        solved = sorted((x[0], v.value) for x, v in self._seen.items() if isinstance(v, Value))
        places, heights = [x for x, _ in solved], [y if math.isfinite(y) else math.nan for _, y in solved]
        series = [Series(self._of.name, places, heights, "line" if len(self._axes) == 1 else "points")]
        if self._target:
            series.append(Series("target", self._box[0][:2], [self._target.level] * 2, "dashed"))
        marks = [(cell_text(self._cells()[0][1]), self._finding.point[0])]
        return Chart(self._of.label, self._axes[0].label, self._of.axis, series, marks, self._of.is_chance)

    def _cells(self) -> list[tuple[str, Cell]]:
        rows = []
        for axis, x, (low, high) in zip(self._axes, self._finding.point, self._finding.ranges, strict=True):
            error = 0.0 if axis.path in self.on_bound else min(max(x - low, high - x), 1e-3 * abs(x))
            rows.append((axis.path if axis.path == START else axis.label, axis.cell(x, error)))
        return rows

    def document(self) -> Document:
        data: dict[str, Any] = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        rows = [*self._cells(), (self._of.label, self._of.number(self.value, self.error))]
        if self._before:
            rows.append(("As the model stands", self._of.number(self._before.value, self._before.error)))
        parts: list[Part] = [Figures(rows), " ".join(self._remarks()), self._chart(), self._method()]
        section = Section("The best values" if self.met else "The target cannot be met", parts)
        return Document(titled(self.model, "optimum"), data, [section], self._found.missed)

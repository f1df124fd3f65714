"""A sweep's result: a tidy table, and a chart of each figure."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sojourn._decisions.figures import Figure
from sojourn._decisions.ranges import Axis
from sojourn._decisions.schedule import START, STAYS_PUT
from sojourn._document import Cell, Chart, Document, Part, Section, Series, Table
from sojourn._present.digits import cell_text
from sojourn._present.wording import counted, titled
from sojourn._results import Presentable

if TYPE_CHECKING:
    from sojourn._model import Model

_MOST_LINES = 8
_MOST_BARS = 30
_UNKNOWN = (math.nan, math.nan, None)


class SweepResult(Presentable):
    """`rows` has a dict for each point: its parameters, each figure with its error, and any `failure`."""

    def __init__(
        self,
        model: Model,
        figures: Sequence[Figure],
        axes: Sequence[Axis],
        points: Sequence[Sequence[Any]],
        found: Sequence[Mapping[str, Any]],
    ) -> None:
        self._figures, self._axes, self._points = figures, axes, points
        self._notes = [STAYS_PUT] * (model.deadline is not None and any(a.path == START for a in axes))
        self.model, self.time_unit = model.name, model.time_unit
        self.parameters = [axis.path for axis in axes]
        self.figures = [figure.name for figure in figures]
        self.rows = [self._row(point, row) for point, row in zip(points, found, strict=True)]
        self.failures = sum(bool(row["failure"]) for row in found)
        self.solver = ", ".join(dict.fromkeys(each[2] for row in found for each in row["figures"].values()))
        missed = [row["missed"][0] for row in found if row["missed"]]
        self._missed = [f"At {counted(len(missed), 'point')}, such as this: {first}" for first in missed[:1]]
        self.within_tolerance = not missed

    def _row(self, point: Sequence[Any], found: Mapping[str, Any]) -> dict[str, Any]:
        row = {a.path: None if x is None else a.shown(x) for a, x in zip(self._axes, point, strict=True)}
        for name in self.figures:
            row[name], row[f"{name}_error"], _ = found["figures"].get(name, _UNKNOWN)
        return row | {"failure": found["failure"]}

    def __repr__(self) -> str:
        return f"<sweep of {', '.join(self.figures)} over {counted(len(self.rows), 'point')}>"

    def document(self) -> Document:
        keys = (
            "model",
            "time_unit",
            "parameters",
            "figures",
            "rows",
            "failures",
            "solver",
            "within_tolerance",
        )
        columns = [*self.parameters, *self.figures, *["failure"] * bool(self.failures)]
        table = Table(columns, [self._cells(*each) for each in zip(self._points, self.rows, strict=True)])
        words = [f"{figure.name}: {figure.label[0].lower()}{figure.label[1:]}." for figure in self._figures]
        parts: list[Part] = [*map(self._chart, self._figures), table, " ".join(words)]
        parts.append(" ".join([*self._notes, f"Solver: {self.solver}.", *self._missed]))
        data = {key: getattr(self, key) for key in keys}
        return Document(titled(self.model, "sweep"), data, [Section("Figures", parts)], self._missed)

    def _cells(self, point: Sequence[Any], row: Mapping[str, Any]) -> list[Cell]:
        values = ["" if x is None else axis.cell(x) for axis, x in zip(self._axes, point, strict=True)]
        found = [figure.number(row[figure.name], row[f"{figure.name}_error"]) for figure in self._figures]
        return [*values, *found, *[row["failure"] or ""] * bool(self.failures)]

    def _named(self, point: Sequence[Any], but: int | None = None) -> str:
        pairs = [(a, x) for k, (a, x) in enumerate(zip(self._axes, point, strict=True)) if k != but]
        return ", ".join(f"{a.path} = {cell_text(a.cell(x))}" for a, x in pairs if x is not None)

    def _chart(self, figure: Figure) -> Chart:
        """Against the parameter with the most values, with a line for each combination of the others."""
        heights = [row[figure.name] if math.isfinite(row[figure.name]) else math.nan for row in self.rows]
        columns = list(zip(*self._points, strict=True))
        numeric = [k for k, column in enumerate(columns) if all(isinstance(x, numbers.Real) for x in column)]
        across = max(numeric, key=lambda k: len(set(columns[k])), default=None)
        lines: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for point, height in zip(self._points, heights, strict=True) if across is not None else ():
            lines[self._named(point, across)].append((point[across or 0], height))
        if across is None or (1 < len(lines) == len(heights) <= _MOST_BARS):
            names = [f"{k}: {self._named(point)}" for k, point in enumerate(self._points[:_MOST_BARS], 1)]
            title = figure.label + f" (the first {_MOST_BARS} rows)" * (len(heights) > _MOST_BARS)
            bars = Series(figure.axis, names, heights[:_MOST_BARS], "bars")
            return Chart(title, "", figure.axis, [bars], percent=figure.is_chance)
        label, places = self._axes[across].label, sorted(set(columns[across]))
        # Values that crowd at the low end, as those in equal ratios do, are spread out.
        ratios = places[0] > 0 and places[-1] > 100 * places[0] and places[len(places) // 2] < places[-1] / 8
        scattered = len(lines) > _MOST_LINES or min(map(len, lines.values())) < 2
        if scattered:
            lines = {figure.name: [pair for line in lines.values() for pair in line]}
        series = [
            Series(
                name or figure.name,
                [math.log10(x) if ratios else x for x, _ in sorted(line)],
                [y for _, y in sorted(line)],
                "points" if scattered else "line",
            )
            for name, line in lines.items()
        ]
        return Chart(
            figure.label, "log10 of " * ratios + label, figure.axis, series, percent=figure.is_chance
        )

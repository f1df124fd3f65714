"""Models side by side, in one time unit, with their curves on one plot."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import attrs

from sojourn import _present, _registry
from sojourn._blocks.clock import is_clock
from sojourn._decisions import figures
from sojourn._decisions.figures import Asked, Brief, Figure, Value
from sojourn._document import Cell, Document, Number, Part, Section, Table
from sojourn._errors import AccuracyWarning, InputError, located
from sojourn._fields import TIME
from sojourn._present.wording import sentence
from sojourn._results import Presentable
from sojourn._units import convert, unit_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn._model import Model


class _Line(NamedTuple):
    """One figure, in the common unit, for each model that has it."""

    figure: Figure
    values: dict[str, Value]

    @property
    def best(self) -> str | None:
        """Only a lead that is larger than the errors counts."""
        known = {name: value for name, value in self.values.items() if not math.isnan(value.value)}
        ranked = sorted(known, key=lambda name: known[name].value, reverse=self.figure.higher_is_better)
        if len(ranked) < 2:
            return None
        first, second = known[ranked[0]], known[ranked[1]]
        blur = first.error + second.error + 1e-12 * min(abs(first.value), abs(second.value))
        return ranked[0] if abs(first.value - second.value) > blur else None


class ComparisonResult(Presentable):
    """`rows` has a dict for each model. `best` names, for each figure, the model that is clearly ahead."""

    def __init__(self, briefs: Mapping[str, Brief], unit: str, lines: list[_Line], notes: list[str]) -> None:
        self._briefs, self._lines, self._notes = briefs, lines, notes
        self._curves: list[Part] | None = None
        self.time_unit, self.models = unit, list(briefs)
        self.figures = [line.figure.name for line in lines]
        self.rows = [self._row(name) for name in briefs]
        unfair = len({row["deadline"] for row in self.rows} - {None}) > 1
        self.best = {
            line.figure.name: None if unfair and line.figure.kind == "on-time" else line.best
            for line in lines
        }
        solved = [(name, value) for line in lines for name, value in line.values.items()]
        self.solver = ", ".join(dict.fromkeys(value.solver for _, value in solved))
        self._missed = list(dict.fromkeys(f"{name}: {why}" for name, value in solved for why in value.missed))
        self.within_tolerance = not self._missed

    def _row(self, name: str) -> dict[str, Any]:
        row: dict[str, Any] = {"model": name}
        for figure, values in self._lines:
            row[figure.name], row[f"{figure.name}_error"] = values.get(name, (math.nan, math.nan))[:2]
        return row | {"deadline": _deadline(self._briefs[name].model, self.time_unit)}

    def __repr__(self) -> str:
        return f"<comparison of {', '.join(self.models)}>"

    def document(self, *, pictures: bool = False) -> Document:
        rows: list[list[Cell]] = []
        deadlines = [row["deadline"] for row in self.rows]
        for line in self._lines:
            cells = [line.figure.number(*line.values.get(name, (math.nan,))[:2]) for name in self.models]
            rows.append([line.figure.label, *cells, self.best[line.figure.name] or ""])
            if line.figure.kind == "on-time":
                rows.append(["Deadline", *(Number(time, self.time_unit) for time in deadlines), ""])
        if pictures and self._curves is None:
            from sojourn._decisions import overlay

            self._curves = overlay.parts(self._briefs, self.time_unit, self._lines[0].figure, deadlines)
        parts: list[Part] = [Table(["Figure", *self.models, "Best"], rows), *(self._curves or []) * pictures]
        parts.append(" ".join([*self._notes, f"Solver: {self.solver}.", *self._missed]))
        data = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return Document("Comparison", data, [Section("Side by side", parts)], self._missed)

    def render(self, format: str = "text") -> str | bytes:
        return _present.render(self.document(pictures=_registry.find("report", format).pictures), format)

    def plot(self, ax: Axes | None = None) -> Axes:
        return _present.plot(self.document(pictures=True), ax)


def compare(
    models: Iterable[Model] | Mapping[str, Model],
    of: str | Iterable[str] | None = None,
    *,
    time_unit: str | None = None,
    **asked: Unpack[Asked],
) -> ComparisonResult:
    """The same figures for each model. Times, those given too, are in `time_unit`: by default the first's."""
    named = _named(models)
    with located("time_unit"):
        unit = unit_named(time_unit or next(iter(named.values())).time_unit)
    for key in ("deadline", "elapsed"):
        if (time := asked.get(key)) and not is_clock(time):
            with located(key):
                asked[key] = f"{float(TIME.read(time, unit))!r} {unit}"
    briefs: dict[str, Brief] = {}
    refusals: dict[str, str] = {}
    for name, model in named.items():
        with located(file=model._file or name):
            briefs[name] = figures.read(model, None, asked, several=True)
    wanted = figures.names_in(of) or _usual(briefs.values())
    lines = []
    for text in wanted:
        line, refused = _line(briefs, text, unit, asked)
        lines.append(line)
        refusals |= {f"no {text} for {name}": error.cause for name, error in refused.items()}
    notes = [sentence(f"{what}: {why}") for what, why in refusals.items()]
    result = ComparisonResult(briefs, unit, lines, notes)
    for reason in result._missed:
        warnings.warn(reason, AccuracyWarning, stacklevel=2)
    return result


def _named(models: Iterable[Model] | Mapping[str, Model]) -> dict[str, Model]:
    if isinstance(models, Mapping):
        named = {str(name): model for name, model in models.items()}
    else:
        listed = list(models) if isinstance(models, Iterable) else [models]
        names = [model.name or Path(model._file).stem or "model" for model in listed]
        if len(set(names)) < len(names) == len(set(stems := [Path(model._file).stem for model in listed])):
            names = [stem or name for stem, name in zip(stems, names, strict=True)]
        counts = Counter(names)
        named = {
            name + f" ({k})" * (counts[name] > 1): model
            for k, (name, model) in enumerate(zip(names, listed, strict=True), 1)
        }
    if len(named) < 2:
        raise InputError("a comparison takes two models or more", fix="Name another.")
    return named


def _usual(briefs: Iterable[Brief]) -> list[str]:
    return list(dict.fromkeys(figure.name for brief in briefs for figure in brief.figures))


def _deadline(model: Model, unit: str) -> float | None:
    if model.deadline is None:
        return None
    return float(f"{convert(float(model.deadline), model.time_unit, unit):.14g}")


def _line(
    briefs: Mapping[str, Brief], text: str, unit: str, asked: Asked
) -> tuple[_Line, dict[str, InputError]]:
    """The first model that has the figure settles what it means: to what end, and in which measure."""
    common: Figure | None = None
    values, refused = {}, {}
    for name, brief in briefs.items():
        try:
            (figure,) = figures.read(brief.model, text, asked).figures
            own = attrs.evolve(figure, time_unit=unit)
            if figure.time is not None:
                time = float(TIME.read(text.partition(":")[2].strip(), unit))
                own = attrs.evolve(own, time=time)
                figure = attrs.evolve(figure, time=convert(time, unit, figure.time_unit))
            if common and _meaning(common) != _meaning(own):
                raise InputError(f"for it that would be the {own.label[0].lower()}{own.label[1:]}")
            found = figure.of(brief.model, brief.options)
        except InputError as error:
            refused[name] = error
            continue
        common = common or own
        power = 1 if figure.unit == figure.time_unit else -1 if figure.kind == "cost-rate" else 0
        factor = convert(1.0, figure.time_unit, unit) ** power
        values[name] = found._replace(value=found.value * factor, error=found.error * factor)
    if common is None:
        raise next(iter(refused.values()))
    return _Line(common, values), refused


def _meaning(figure: Figure) -> tuple[str, bool]:
    return figure.measure, figure.ends_badly and figure.kind in figures.OF_A_PASSAGE

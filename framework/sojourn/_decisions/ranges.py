"""Values and bounds of parameters, as they are written on the command line and in Python."""

from __future__ import annotations

import contextlib
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from sojourn import _asking
from sojourn._decisions import schedule
from sojourn._decisions.schedule import START
from sojourn._document import Cell, Number
from sojourn._errors import InputError, located, suggest
from sojourn._fields import NUMBER, Kind
from sojourn._parameters import Parameter, listed

if TYPE_CHECKING:
    from sojourn._model import Model

MOST_POINTS = 1_000_000
_USUAL_POINTS = 11
_RANGE = re.compile(
    r"(?P<low>[^/,]+?(?:/\s*\w+)??)\s*\.\.\s*(?P<high>.+?)(?:/\s*(?P<count>[0-9]+)\s*(?P<log>log)?)?"
)
_OUTSIDE_BRACKETS = re.compile(r",(?![^\[{]*[\]}])")


@attrs.frozen
class Axis:
    """A parameter that is varied. Its numbers are in the model's unit."""

    model: Model
    path: str
    kind: Kind
    is_whole: bool

    def number(self, value: object, not_before: float | None = None) -> float:
        """The value as a number. Whether it is in range is for the model to say."""
        with located(self.path):
            if self.path == START:
                return schedule.read_start(self.model, value, not_before)
            number = float(Kind(self.kind.dimension).read(value, self.model.time_unit))
        return int(number) if self.is_whole and number.is_integer() else number

    def value(self, given: Any) -> Any:
        """A number where the value is one. Laws, names and lists stay as they are."""
        try:
            return self.number(given)
        except InputError:
            if self.path == START:
                raise
            return given.strip() if isinstance(given, str) else given

    def bounds(self, given: Any) -> tuple[float, float]:
        match = _RANGE.fullmatch(given.strip()) if isinstance(given, str) else None
        ends = [match["low"], match["high"]] if match else _asking.listed(given)
        if len(ends) != 2:
            raise InputError(f"{given!r:.60} is not a range", key=self.path, fix="Write it as in 100..2000.")
        low = self.number(ends[0])
        return low, self.number(ends[1], low)

    def values(self, given: Any) -> list[Any]:
        """From a list, from text such as `1,2,5`, or from a range such as `0..1/21` or `1e-6..1e-2/5log`."""
        if not isinstance(given, str):
            many = isinstance(given, Iterable) and not isinstance(given, Mapping)
            return [self.value(each) for each in (given if many else [given])]
        items = [item.strip() for item in _OUTSIDE_BRACKETS.split(given) if item.strip()]
        return [value for item in items for value in self._expanded(item)]

    def _expanded(self, item: str) -> list[Any]:
        match = None if item.startswith(("{", "[", '"')) else _RANGE.fullmatch(item)
        if not match:
            return [self.value(item)]
        (low, high), count = self.bounds(item), int(match["count"] or _USUAL_POINTS)
        if self.is_whole and not match["count"]:
            count = int(abs(high - low)) + 1
        if not (2 if low != high else 1) <= count <= MOST_POINTS:
            raise InputError(
                f"a range has from 2 to {MOST_POINTS:,} points", key=self.path, fix="As in 0..1/21."
            )
        if match["log"] and min(low, high) <= 0:
            raise InputError("equal ratios need ends above 0", key=self.path, fix="Leave out `log`.")
        points = (np.geomspace if match["log"] else np.linspace)(low, high, count).tolist()
        rounded = (round(x) if self.is_whole else float(f"{x:.14g}") for x in points)
        return list(dict.fromkeys(rounded))

    def shown(self, value: Any) -> Any:
        """As it goes into a row: a number or text."""
        if self.path == START:
            return schedule.start_text(self.model, value)
        return value if value is None or isinstance(value, numbers.Real | str) else str(value)

    def cell(self, value: Any, error: float = 0.0) -> Cell:
        shown = self.shown(value)
        return Number(shown, error=error) if isinstance(shown, float) else str(shown)

    @property
    def label(self) -> str:
        unit = self.model.time_unit
        if self.path == START:
            return f"{START} ({unit} after {'Mon ' * self.model.process.graph.graph['has_weekday']}00:00)"
        return self.path + {0: "", 1: f" ({unit})", -1: f" (per {unit})"}[self.kind.dimension]


def axes(model: Model, paths: Iterable[str]) -> list[Axis]:
    """Paths that the model does not spell out, such as a law's `mean` for its `rate`, count too."""
    known = {parameter.path: parameter for parameter in listed(model)}
    found = []
    for path in map(str, paths):
        parameter = known.get(path) or _unlisted(model, path, known)
        found.append(Axis(model, path, parameter.kind, type(parameter.value) is int))
    return found


def has_path(model: Model, path: str) -> bool:
    try:
        model.with_values({path: 0.5})
    except InputError as error:
        return not error.cause.startswith(("unknown parameter", "unknown key"))
    return True


def _unlisted(model: Model, path: str, known: Iterable[str]) -> Parameter:
    if not has_path(model, path):
        raise InputError("unknown parameter", key=path, fix=suggest(path, list(known)[:5000]))
    for trial in (0.5, 2, 1e6):
        with contextlib.suppress(InputError):
            for parameter in listed(model.with_values({path: trial})):
                if parameter.path == path:
                    return parameter
    return Parameter(path, math.nan, NUMBER, (), "")

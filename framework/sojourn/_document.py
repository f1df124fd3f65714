"""What a report plugin renders: the figures as plain data, and the same arranged for a reader."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

import attrs

if TYPE_CHECKING:
    import networkx as nx


@attrs.frozen
class Number:
    """A value, shown with only the digits that its absolute `error` leaves known."""

    value: float | None
    unit: str = ""
    """A time unit, any other label, or "%" to show a probability as a percentage."""
    error: float = 0.0


Cell: TypeAlias = Number | str | int | None
"""A str is always text, never markup or a formula."""


@attrs.frozen
class Figures:
    """Labelled headline values."""

    rows: Sequence[tuple[str, Cell]]


@attrs.frozen
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""


@attrs.frozen(eq=False)
class Series:
    label: str
    x: Sequence[Any]
    y: Sequence[float]
    style: Literal["line", "dashed", "step", "points", "bars"] = "line"
    """For bars, `x` holds the labels."""


@attrs.frozen
class Chart:
    """A picture. Formats without pictures leave it out, so a table should hold its main values."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    marks: Sequence[tuple[str, float]] = ()
    """Labelled vertical lines, such as a deadline."""
    percent: bool = False


@attrs.frozen(eq=False)
class Diagram:
    """A state graph, to be drawn by phase."""

    graph: nx.MultiDiGraph


Part: TypeAlias = Figures | Table | Chart | Diagram | str


@attrs.frozen
class Section:
    title: str
    parts: Sequence[Part]


@attrs.frozen(eq=False)
class Document:
    title: str
    data: Mapping[str, Any]
    """What `--format json` prints. It may hold NumPy values, infinities and NaN."""
    sections: Sequence[Section]
    missed: Sequence[str] = ()
    """Why the tolerance was missed, if it was."""


class Report(ABC):
    """An output format."""

    name: ClassVar[str]
    pictures: ClassVar[bool] = False
    """Whether it draws charts and diagrams, whose curves are otherwise not computed."""

    @abstractmethod
    def render(self, document: Document) -> str | bytes: ...

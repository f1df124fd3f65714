"""Documents as HTML that needs no network and runs no script. Every text is escaped."""

from __future__ import annotations

import functools
import math
import re
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
from markupsafe import Markup

from sojourn._document import Chart, Diagram, Document, Figures, Section, Table
from sojourn._present import plots
from sojourn._present.digits import brief, cell_text
from sojourn._present.drawing import lay_out
from sojourn._present.layout import numeric_columns
from sojourn._present.models import model_document
from sojourn._present.wording import printable

if TYPE_CHECKING:
    from sojourn._model import Model

_TAG = re.compile(r"<[a-z][^<>]*>")
_ID = re.compile(r'( id="|href="#|url\(#)')


class _Bar(NamedTuple):
    name: str
    series: int
    text: str
    left: float
    width: float
    negative: bool


def _bars(chart: Chart) -> list[_Bar]:
    """Bars are made of HTML, in which long names wrap."""
    names = list(dict.fromkeys(name for series in chart.series for name in series.x))
    points = [
        (x, k, y) for k, series in enumerate(chart.series) for x, y in zip(series.x, series.y, strict=True)
    ]
    finite = [0.0, *(y for _, _, y in points if math.isfinite(y))]
    low, scale = min(finite), 100 / (max(finite) - min(finite) or 1)
    bars = []
    for name, k, value in sorted(points, key=lambda point: names.index(point[0])):
        length = value if math.isfinite(value) else 0.0
        text = cell_text(brief(value, "%" if chart.percent else "", digits=3))
        bars.append(_Bar(str(name), k, text, (min(length, 0) - low) * scale, abs(length) * scale, length < 0))
    return bars


def _svg(chart: Chart, prefix: str) -> Markup:
    """matplotlib escapes the texts. Its ids get a prefix, as a page's drawings share them."""
    svg = re.sub(r"<(style|metadata)\b.*?</\1>", "", plots.inline_svg(chart), flags=re.DOTALL)
    svg = _TAG.sub(lambda tag: _ID.sub(rf"\g<1>{prefix}-", tag[0]), svg)
    opening, _, rest = svg.partition(">")
    return Markup(re.sub(r' (xmlns(:xlink)?|width|height)="[^"]*"', "", opening) + ">" + rest)


def _unbroken(text: str) -> str:
    """A sentence in which no line breaks between a number and its unit."""
    return re.sub(r"(?<=\d) (?=%|(?:s|min|h|d|y)\b)", "\N{NO-BREAK SPACE}", text)


def _is_wide(table: Table) -> bool:
    """Whether a table needs more than half of the page."""
    headings = [max(name.split(), key=len, default="") for name in table.columns]
    columns = zip(headings, *table.rows[:30], strict=True)
    return sum(max(len(cell_text(cell)) for cell in column) + 4 for column in columns) > 58


def _printable(value: Any) -> Any:
    return printable(value) if type(value) is str else value


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sojourn._present"),
        autoescape=True,
        finalize=_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        text=cell_text,
        numeric_columns=numeric_columns,
        bars=_bars,
        svg=_svg,
        lay_out=lay_out,
        unbroken=_unbroken,
    )
    environment.tests.update(
        figures=lambda part: isinstance(part, Figures),
        chart=lambda part: isinstance(part, Chart),
        diagram=lambda part: isinstance(part, Diagram),
        bars=plots.is_bars,
        wide=_is_wide,
    )
    environment.globals["colours"] = plots.COLOURS
    return environment


def page_html(document: Document) -> str:
    """A whole page."""
    return _templates().get_template("page.html").render(document=document) + "\n"


def notebook_html(document: Document) -> str:
    """A fragment with the tables and drawings. Charts are left to `plot()`."""
    sections = [
        Section(section.title, parts)
        for section in document.sections
        if (parts := [part for part in section.parts if not isinstance(part, Chart)])
    ]
    return _templates().get_template("notebook.html").render(title=document.title, sections=sections)


def model_html(model: Model) -> str:
    return notebook_html(model_document(model, pictures=True))

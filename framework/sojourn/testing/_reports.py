"""Checks of a report. A format for pictures or graphs may refuse, with InputError, a document without one."""

from __future__ import annotations

import csv
import io
import math
import re
from unittest import SkipTest

import attrs
import numpy as np

from sojourn._blocks import State, States
from sojourn._document import Chart, Diagram, Document, Figures, Number, Report, Section, Series, Table
from sojourn._errors import InputError
from sojourn._model import Model
from sojourn.testing._expect import by_name, expect

_TAG = "a <script>alert(1)</script>"
_FORMULA = "=SUM(7*191)"


def _model(name: str, hours: float) -> Model:
    waiting = State(
        race={"done": {"dist": "exponential", "mean": hours}, "failed": {"dist": "exponential", "mean": 9}}
    )
    return Model(States({name: waiting}), name="Check")


def _figures(name: str = "lorry", value: float | None = 271.25) -> Document:
    cell = Number(value, "h")
    parts = (Figures([(name, cell)]), Table([name, "hours"], [[name, cell], [None, 3]], caption=name), name)
    data = {
        "hours": {name: value},
        "to": [name],
        "count": np.int64(3),
        "curve": np.array([0.5, value or 0.0]),
    }
    return Document(name, data, [Section(name, parts)])


def _everything(name: str = "lorry", value: float | None = 271.25) -> Document:
    y = [0.0, 0.5, math.nan if value is None else value]
    lines = [Series(name, [0, 1, 2], y, style) for style in ("line", "dashed", "step", "points")]
    pictures = (
        Chart(name, name, name, lines, marks=[(name, 1.5)]),
        Chart(name, name, name, [Series(name, [name, "b", "c"], y, "bars")], percent=True),
        # A slash would make the state's name a path.
        Diagram(_model(name.replace("/", ""), 2.0).graph),
    )
    figures = _figures(name, value)
    return attrs.evolve(figures, sections=[*figures.sections, Section("Pictures", pictures)])


def _render(report: Report, document: Document) -> str | bytes:
    output = report.render(document)
    expect(isinstance(output, str | bytes), f"render gives a {type(output).__name__}, not str or bytes")
    return output


def renders_every_part(report: Report) -> None:
    expect(_render(report, _everything()), "the output is empty")


def renders_every_result(report: Report) -> None:
    model = _model("lorry", 2.0)
    results = (
        model.passage("done", times=[1, 2], quantiles=[0.5]),
        model.transient([1, 2]),
        model.totals([1, 2]),
        model.steady(),
    )
    documents = [result.document() for result in results]
    for document in (*documents, Document("", {}, []), Document("", {}, [Section("", [Table(["a"], [])])])):
        try:
            _render(report, document)
        except InputError:
            expect(
                report.pictures, f"it refuses the document '{document.title}', though it draws no pictures"
            )


def shows_the_figures(report: Report) -> None:
    try:
        output = _render(report, _figures())
    except InputError as error:
        raise SkipTest(f"it takes only pictures: {error}") from None
    expect(output != _render(report, _figures(value=314.75)), "two different figures give the same output")
    if isinstance(output, str):
        expect(
            re.search(r"(?<![\d.])271[.,]25(?!\d*[1-9])|2\.71250*[eE]\+?0*2", output),
            "271.25 is not in the output",
        )


def tells_documents_apart(report: Report) -> None:
    other = attrs.evolve(_everything("ferry", 314.75), title="lorry")
    expect(_render(report, _everything()) != _render(report, other), "two documents give the same output")


def takes_infinite_and_missing_values(report: Report) -> None:
    for value in (math.inf, math.nan, None):
        expect(_render(report, _everything(value=value)), f"the output for a value of {value} is empty")


def takes_any_letters(report: Report) -> None:
    first, second = (_render(report, _everything(name)) for name in ("Łódź $\\x{ 100%", "Łędź $\\x{ 100%"))
    expect(first != second, "letters outside ASCII are lost")


def names_stay_text(report: Report) -> None:
    """No name becomes an element of a page or a formula in a spreadsheet."""
    page, sheet = (_render(report, _everything(name)) for name in (_TAG, _FORMULA))
    if isinstance(page, str) and page.lstrip().startswith("<"):
        expect("<script>alert" not in page, f"the name {_TAG} is written as markup. Escape it")
    if isinstance(sheet, str) and re.search(r"csv|tsv", report.name):
        rows = (row for mark in ",;\t" for row in csv.reader(io.StringIO(sheet), delimiter=mark))
        expect(
            not any(cell.startswith(_FORMULA) for row in rows for cell in row),
            f"a spreadsheet would run the name {_FORMULA}. Put an apostrophe before it",
        )


def leaves_the_document_alone(report: Report) -> None:
    document = _everything()
    before = repr(document.data), repr(document.sections)
    _render(report, document)
    expect((repr(document.data), repr(document.sections)) == before, "render changes the document")


def is_repeatable(report: Report) -> None:
    expect(_render(report, _everything()) == _render(report, _everything()), "one document gives two outputs")


CHECKS = by_name(
    renders_every_part,
    renders_every_result,
    shows_the_figures,
    tells_documents_apart,
    takes_infinite_and_missing_values,
    takes_any_letters,
    names_stay_text,
    leaves_the_document_alone,
    is_repeatable,
)

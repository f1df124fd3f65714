"""Spreadsheets: xlsx, xls and ods."""

from __future__ import annotations

import functools
import io
import posixpath
import re
import zipfile
from typing import Literal
from xml.etree import ElementTree

import fastexcel
import polars as pl

from sojourn._errors import InputError, suggest
from sojourn._logs import grid
from sojourn._logs.layout import Layout
from sojourn._logs.table import Table

_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>/]*)>(.*?)</c>', re.DOTALL)
_VALUE = re.compile(rb"<[vt](?: [^>]*)?>([^<]+)")


def _load(
    book: fastexcel.ExcelReader,
    sheet: str,
    kind: Literal["string", "float", "duration"],
    rows: int | None = None,
) -> pl.DataFrame:
    # With a larger sample, a column that mixes dates and text is refused although its type is given.
    loaded = book.load_sheet(
        sheet, header_row=None, skip_rows=0, n_rows=rows, schema_sample_rows=1, dtypes=kind
    )
    return loaded.to_polars()


def _cells(book: fastexcel.ExcelReader, sheet: str) -> pl.DataFrame:
    """Every cell as text. fastexcel cuts numbers to nine decimals, and spells 1:30 as a date around 1900."""
    text = _load(book, sheet, "string")
    columns = text.get_columns()
    for at, exact in enumerate(_load(book, sheet, "float")):
        cut = (columns[at].cast(pl.Float64, strict=False) != exact).fill_null(False)
        if cut.any():
            columns[at] = exact.cast(pl.String).zip_with(cut, columns[at])
    early = [column.str.contains(r"^(1899|19[01]\d)-\d\d-\d\d \d\d:").fill_null(False) for column in columns]
    if any(mask.any() for mask in early):
        for at, length in enumerate(_load(book, sheet, "duration")):
            milliseconds = length.dt.total_milliseconds()
            clock = _two(milliseconds // 3_600_000) + ":" + _two(milliseconds // 60_000 % 60) + ":"
            clock += (
                _two(milliseconds // 1000 % 60) + "." + (milliseconds % 1000).cast(pl.String).str.zfill(3)
            )
            columns[at] = clock.zip_with(early[at] & length.is_not_null(), columns[at])
    return pl.DataFrame({str(at): column for at, column in enumerate(columns)})


def _sheet_xml(data: bytes, sheet: str) -> bytes:
    """Empty for a workbook that is not laid out as xlsx."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            entry = next(each.attrib for each in sheets if each.get("name") == sheet)
            link = next(value for name, value in entry.items() if name.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
            return archive.read(posixpath.join("/xl", target)[1:])
    except (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError):
        return b""


def _with_faults(cells: pl.DataFrame, data: bytes, sheet: str) -> pl.DataFrame:
    """Put back error values and formulas that were never worked out, which fastexcel gives as empty."""
    xml = _sheet_xml(data, sheet)
    if b't="e"' not in xml and not re.search(rb"<f[ >]", xml):
        return cells
    faults: dict[int, dict[int, str]] = {}
    filled = set()
    for letters, row, attributes, content in _CELL.findall(xml):
        at = functools.reduce(lambda number, letter: 26 * number + letter - 64, letters, 0)
        if value := _VALUE.search(content):
            filled.add(at)
        if value and b't="e"' in attributes:
            faults.setdefault(at, {})[int(row) - 1] = value[1].decode(errors="replace")
        elif not value and b"<f" in content and b't="str"' not in attributes:
            faults.setdefault(at, {})[int(row) - 1] = "#UNCALCULATED"
    columns, first = cells.get_columns(), min(filled, default=1)  # Empty columns on the left are not loaded.
    for at, texts in faults.items():
        rows = [row for row in texts if row < len(cells)]
        if 0 <= at - first < len(columns) and rows:
            columns[at - first].scatter(rows, [texts[row] for row in rows])
    return pl.DataFrame(columns)


def _two(numbers: pl.Series) -> pl.Series:
    return numbers.cast(pl.String).str.zfill(2)


def _named(names: list[str], wanted: str | int) -> str:
    by_spelling = {str(at): name for at, name in enumerate(names, 1)} | {
        name.casefold(): name for name in names
    }
    if str(wanted).casefold() not in by_spelling:
        raise InputError(f"there is no sheet '{wanted}'", fix=suggest(wanted, names), key="--sheet")
    return by_spelling[str(wanted).casefold()]


def _choose(book: fastexcel.ExcelReader, layout: Layout) -> tuple[str, grid.Header, int]:
    """The one sheet that looks like the table wanted."""
    names = book.sheet_names if layout.sheet is None else [_named(book.sheet_names, layout.sheet)]
    found: dict[tuple[bool, bool, bool], list[tuple[str, grid.Header, int]]] = {}
    for name in names:
        head = _load(book, name, "string", grid.HEAD_ROWS).rows()
        header = grid.find_header(head, layout)
        if header and (len(names) == 1 or len(head) > header.end):
            visible = len(names) == 1 or book.load_sheet(name, n_rows=0, dtypes="string").visible == "visible"
            rank = (visible, header.familiar > 1, sum(map(bool, header.names)) > 1)
            found.setdefault(rank, []).append((name, header, grid.title_rows(head, header)))
    if not found:
        raise grid.no_header()
    best = found[max(found)]
    if len(best) > 1:
        sheets = ", ".join(f"'{name}'" for name, *_ in best)
        raise InputError(f"several sheets hold a table: {sheets}", fix="Name one with --sheet.")
    return best[0]


def read_workbook(data: bytes, layout: Layout) -> Table:
    try:
        book = fastexcel.read_excel(data)
        sheet, header, above = _choose(book, layout)
        cells = _with_faults(_cells(book, sheet), data, sheet)
    except fastexcel.FastExcelError as error:
        cause = f"cannot be read as a workbook ({str(error).splitlines()[0]:.100})"
        raise InputError(cause, fix="Save it again with no password, as xlsx or CSV.") from None
    width = len(header.names)
    cells = cells.with_columns(row=pl.int_range(1, pl.len() + 1), cells=pl.lit(width))
    table = grid.build(header, above, [cells.slice(header.end)], layout)
    if len(book.sheet_names) > 1:
        table.note(f"Read the sheet '{sheet}'.")
    return table

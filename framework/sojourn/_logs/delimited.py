"""CSV and its kin. The standard library splits rows, as it keeps count of them and forgives stray quotes."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from sojourn._errors import InputError
from sojourn._logs import grid
from sojourn._logs.layout import Layout
from sojourn._logs.table import Table

_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_CHUNK_CELLS = 20_000
_CHUNK_BYTES = 2**20
_OPEN_QUOTE = "a quotation mark is opened and not closed"


def _rows(data: bytes, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    count = line = width = 0
    try:
        for count, row in enumerate(reader, 1):
            line += 1
            if len(row) > width:
                width = len(row)
            if reader.line_num > line:
                # A cell may hold a line break, but one that holds whole rows has swallowed them.
                swallowed = (part for cell in row for part in cell.splitlines()[1:])
                if any(part.count(separator) >= max(width - 1, 1) for part in swallowed):
                    raise InputError(_OPEN_QUOTE, fix="Close or remove it.", key=f"row {count}")
                line = reader.line_num
            yield row
    except csv.Error:
        raise InputError(_OPEN_QUOTE, fix="Close or remove it.", key=f"row {count + 1}") from None


def _head(data: bytes, separator: str) -> list[list[str]]:
    head: list[list[str]] = []
    try:
        for row in itertools.islice(_rows(data, separator), grid.HEAD_ROWS):
            head.append(row)
    except InputError:
        pass  # It may be the wrong separator's doing. If not, reading the rows will raise it again.
    return head


def _separators(data: bytes) -> list[str]:
    """The likeliest first: the one that gives the most rows the same number of cells."""
    support: dict[str, int] = {}
    for separator in _SEPARATORS + " ":
        widths = Counter(len(row) for row in _head(data, separator) if len(row) > 1 + (separator == " "))
        if widths and (separator != " " or not support):
            support[separator] = max(widths.values())
    return [*sorted(support, key=lambda separator: -support[separator]), _NO_SEPARATOR]


def _chunks(rows: Iterator[list[str]], first: int, width: int) -> Iterator[pl.DataFrame]:
    while chunk := list(itertools.islice(rows, max(_CHUNK_CELLS // width, 2000))):
        lengths = np.fromiter(map(len, chunk), dtype=np.int32)
        for at in np.flatnonzero(lengths != width).tolist():
            row = chunk[at]
            if len(row) > width and not "".join(row[width:]).strip():
                lengths[at] = width
            chunk[at] = row[:width] + [""] * (width - len(row))
        cells = {
            str(at): pl.Series(column, dtype=pl.String) for at, column in enumerate(zip(*chunk, strict=True))
        }
        yield pl.DataFrame({**cells, "row": np.arange(first, first + len(chunk)), "cells": lengths})
        first += len(chunk)


def _unquoted_start(data: bytes, separator: str, skip: int) -> int | None:
    """Where the data begin, if they can be split at every separator and line feed."""
    start = sum(map(len, itertools.islice(io.BytesIO(data), skip)))
    whole_rows = all(line.count(b'"') % 2 == 0 for line in data[:start].splitlines())
    plain = separator != " " and data.find(b'"', start) < 0 and data.count(b"\r") == data.count(b"\r\n")
    return start if whole_rows and plain else None


def _unquoted_chunks(
    data: bytes, start: int, separator: str, first: int, width: int
) -> Iterator[pl.DataFrame]:
    """The same as `_chunks`, several times as fast."""
    cells = pl.col("cells")
    while start < len(data):
        stop = data.find(b"\n", start + _CHUNK_BYTES) + 1 or len(data)
        lines = pl.Series("cells", data[start:stop].decode().removesuffix("\n").split("\n"))
        chunk = lines.str.split(separator).to_frame()
        length = cells.list.len().cast(pl.Int32)
        if chunk.select(length.max()).item() > width:
            beyond = cells.list.slice(width).list.join("").str.strip_chars() != ""
            length = pl.when(beyond).then(length).otherwise(length.clip(upper_bound=width))
        yield chunk.select(
            *(cells.list.get(at, null_on_oob=True).alias(str(at)) for at in range(width)),
            row=pl.int_range(first, first + len(lines)),
            cells=length,
        )
        start, first = stop, first + len(lines)


def read_delimited(data: bytes, layout: Layout) -> Table:
    """The table in UTF-8 text."""
    given = layout.separator
    if hint := re.match(rb'"?sep=([\t -~])"?(?=[\r\n])', data, re.IGNORECASE):
        given, data = given or hint[1].decode().replace('"', ","), data[hint.end() :]
    found = []
    for separator in [given] if given else _separators(data):
        head = _head(data, separator)
        if header := grid.find_header(head, layout):
            found.append((separator, header, grid.title_rows(head, header)))
    if not found:
        for _ in itertools.islice(_rows(data, given or ","), grid.HEAD_ROWS):
            pass  # An open quotation mark is the better thing to tell.
        raise grid.no_header()
    separator, header, above = max(found, key=lambda choice: choice[1].familiar > 1)
    first, width = header.end + 1, len(header.names)
    if start := _unquoted_start(data, separator, header.end):
        chunks = _unquoted_chunks(data, start, separator, first, width)
    else:
        chunks = _chunks(itertools.islice(_rows(data, separator), header.end, None), first, width)
    table = grid.build(header, above, chunks, layout)
    table.separator = "," if separator == _NO_SEPARATOR else separator
    return table

"""Finding the table in rows of text: its header, and the rows around it that are no data."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
import polars as pl

from sojourn._errors import InputError
from sojourn._logs import headings
from sojourn._logs.layout import Layout
from sojourn._logs.table import BLANKS, Table, counted, flags, listed
from sojourn._types import Ints

HEAD_ROWS = 200
_VALUE = re.compile(r"[-+]?[.,]?\d[-+\d.,:/ TZeE]*")
_SUMMARY = r"(?i)^(grand |sub)?(totals?|sum|summe|suma|razem|gesamt|average|mean|median|count)( ?:.*)?$"


@attrs.frozen
class Header:
    index: int
    names: tuple[str, ...]
    familiar: int
    """How many of the names were asked for, or are usual in a log."""
    units: bool = False
    """Whether the next row holds the columns' units, which are then part of `names`."""

    @property
    def end(self) -> int:
        """The index of the first row of data."""
        return self.index + 1 + self.units


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith("#")


def find_header(head: Sequence[Sequence[str | None]], layout: Layout) -> Header | None:
    """The row with the most familiar names, or else the first full row of words."""
    asked = {headings.key(name) for name in layout.columns()}
    rows = {at: [(cell or "").strip(BLANKS) for cell in row] for at, row in enumerate(head[:HEAD_ROWS])}
    filled = {at: count for at, row in rows.items() if (count := sum(map(bool, row)))}
    counts = Counter(count for at, count in filled.items() if not _is_comment(rows[at]))
    usual = max(counts, key=lambda count: (counts[count], count), default=0)
    best: tuple[tuple[int, bool], Header] | None = None
    for at, count in filled.items():
        row = rows[at]
        values = sum(bool(_VALUE.fullmatch(cell)) and headings.key(cell) not in asked for cell in row)
        # An index column has no heading.
        full = count + (not row[0]) >= usual
        if 2 * values >= count:
            if full and best:
                break
            continue
        familiar = len(
            {cell for cell in row if cell and (headings.key(cell) in asked or headings.is_known(cell))}
        )
        if familiar < 2 and (not full or (_is_comment(row) and row[0] != "#")):
            continue
        rank = (familiar if familiar > 1 and not values else 0, not values and not _is_comment(row))
        if best is None or rank[0] > best[0][0] or (rank > best[0] and (rank[0] or at == best[1].index + 1)):
            names = [" ".join(cell.split()) for cell in (row[0].lstrip("# ") or row[0], *row[1:])]
            best = rank, Header(at, tuple(names), familiar)
        elif values and full:
            break
    return _with_units(best[1], rows.get(best[1].index + 1, [])) if best else None


def _with_units(header: Header, below: Sequence[str]) -> Header:
    units = [headings.key(cell) for cell in below]
    if len(units) != len(header.names) or not any(unit in headings.UNIT_SECONDS for unit in units):
        return header
    if any(unit and unit not in headings.UNIT_SECONDS for unit in units) or "?" in below:
        return header
    names = [
        f"{name} ({unit})" if unit in headings.UNIT_SECONDS and not headings.unit_seconds(name) else name
        for name, unit in zip(header.names, units, strict=True)
    ]
    return attrs.evolve(header, names=tuple(names), units=True)


def no_header() -> InputError:
    return InputError("no header row was found", fix="Put a row of column names above the data.")


def build(header: Header, above: int, chunks: Iterable[pl.DataFrame], layout: Layout) -> Table:
    """The table of the rows under `header`, over which stand `above` rows of title.

    Each chunk has a column of text for each heading, and then `row`, the row's number, and `cells`,
    which is its length if it is shorter than the header or has more than blanks beyond it.
    """
    width = len(header.names)
    wanted = _wanted(header.names, layout)
    left_out: dict[str, list[Ints]] = {"empty row": [], "comment": [], "repeated header": []}
    kept = []
    for chunk in chunks:
        cells = [pl.col(name) for name in chunk.columns[:width]]
        chunk = chunk.with_columns(cell.fill_null("").str.strip_chars(BLANKS) for cell in cells)
        filled = pl.sum_horizontal(cell != "" for cell in cells)
        tests = (
            (filled == 0) & (pl.col("cells") <= width),
            cells[0].str.contains(r"^#\s+\D")
            | (cells[0].str.contains("^(#|```)") & (filled == 1) & (width > 2)),
            pl.all_horizontal(cell == name for cell, name in zip(cells, header.names, strict=True)),
        )
        for rows, test in zip(left_out.values(), tests, strict=True):
            mask = chunk.select(test).to_series()
            if mask.any():
                rows.append(chunk["row"].filter(mask).to_numpy())
                chunk = chunk.filter(~mask)
        label = pl.coalesce(pl.when(cell != "").then(cell) for cell in cells[:3])
        kept.append(chunk.select(*(cells[at] for at in wanted), "row", "cells", label=label))
    if not sum(map(len, kept)):
        raise InputError("there are no rows under the header", fix="Give a table with data in it.")
    frame = pl.concat(kept, rechunk=False)
    summaries = _summaries(frame["label"])
    if summaries:
        left_out["summary row"] = [frame["row"].tail(summaries).to_numpy()]
        frame = frame.head(-summaries)
    names = [header.names[at] for at in wanted]
    table = Table(names, frame.get_columns()[: len(names)], frame["row"].to_numpy().astype(np.int64), layout)
    table.overlong = flags(frame["cells"] > width)
    if above:
        table.note(f"The header is row {header.index + 1}; left out {counted(above, 'row')} above it.")
    if header.units:
        table.note(f"Took row {header.end} as the columns' units.")
    for kind, parts in left_out.items():
        if parts:
            numbers = np.concatenate(parts)
            table.note(f"Left out {counted(len(numbers), kind)} ({listed(numbers)}).")
    named = max((at + 1 for at, name in enumerate(header.names) if name), default=0)
    short = table.rows[flags(frame["cells"] < named)]
    if short.size:
        table.note(f"Took the absent cells of {counted(short.size, 'short row')} as empty ({listed(short)}).")
    return table


def _wanted(names: Sequence[str], layout: Layout) -> list[int]:
    """The columns to keep. Tables of trips are wide, and only their stages are needed."""
    stages = {headings.key(stage) for stage in layout.stages}
    forms = [{headings.key(name), headings.stem(name)} for name in names]
    if stages and stages <= set().union(*forms):
        return [at for at, form in enumerate(forms) if form & stages]
    return list(range(len(names)))


def _summaries(labels: pl.Series) -> int:
    """How many rows at the foot are totals and the like, going by labels that no other row has."""
    count = len(list(itertools.takewhile(bool, reversed(labels.tail(5).str.contains(_SUMMARY).to_list()))))
    body = labels.head(len(labels) - count)
    return count if count and len(body) and not body.is_in(labels.tail(count).to_list()).any() else 0


def title_rows(head: Sequence[Sequence[str | None]], header: Header) -> int:
    return sum(any(cell and cell.strip() for cell in row) for row in head[: header.index])

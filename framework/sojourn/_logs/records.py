"""Tables that come with their column names: data frames, JSON and Python's lists and dicts."""

from __future__ import annotations

import io
import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from sojourn._errors import InputError
from sojourn._logs.layout import Layout
from sojourn._logs.table import Table, counted, flags, listed

_FIX = 'Give a list of records, as in [{"id": 1, "state": "up", "time": 0}].'
_CHUNK = 20_000


def from_series(
    columns: Sequence[tuple[object, pl.Series]], layout: Layout, rows: Sequence[int] = ()
) -> Table:
    """Rows count from 1, unless `rows` numbers them."""
    lengths = {len(cells) for _, cells in columns}
    if len(lengths) > 1:
        raise InputError("the columns differ in length", fix="Give each a value for every row.")
    empty = np.ones(max(lengths, default=0), dtype=bool)
    for _, cells in columns:
        blank = (
            cells.is_nan() if cells.dtype.is_float() else cells == "" if cells.dtype == pl.String else False
        )
        empty &= flags(cells.is_null() | blank)
    if empty.all():
        raise InputError("there are no rows", fix="Give a table with data in it.")
    numbers = np.array(rows or np.arange(1, len(empty) + 1), dtype=np.int64)
    kept = [cells.filter(pl.Series(~empty)) if empty.any() else cells for _, cells in columns]
    table = Table([str(name).strip() for name, _ in columns], kept, numbers[~empty], layout)
    if empty.any():
        table.note(f"Left out {counted(int(empty.sum()), 'empty row')} ({listed(numbers[empty])}).")
    return table


def _spelt(value: object) -> str | None:
    if isinstance(value, np.timedelta64):
        return None if np.isnat(value) else f"{value / np.timedelta64(1, 's')} s"
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return None if value is None else str(value)


def _series(values: Iterable[object]) -> pl.Series:
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biuf":
        return pl.Series(values)
    cells = [value if type(value) is str else _spelt(value) for value in values]
    try:
        return pl.Series(cells, dtype=pl.String)
    except UnicodeError:
        return pl.Series([cell and cell.encode(errors="replace").decode() for cell in cells], dtype=pl.String)


def from_pandas(frame: Any, layout: Layout) -> Table:
    """Column by column, since polars' own conversion needs pyarrow."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    elif frame.index.dtype.kind == "M" and "time" not in frame.columns:
        frame = frame.rename_axis("time").reset_index()
    columns = []
    for name, column in frame.items():
        zoned = getattr(column.dtype, "tz", None) is not None
        values = (column.dt.tz_convert(None) if zoned else column).to_numpy()
        if values.dtype.kind in "mM":
            cells = pl.Series(values.astype(f"{values.dtype.kind}8[us]"))
            columns.append((name, cells.dt.replace_time_zone("UTC") if zoned else cells))
        else:
            columns.append((name, _series(values)))
    return from_series(columns, layout)


def _flat(record: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if dict not in map(type, record.values()):
        return record
    flat = {}
    for name, value in record.items():
        inner = _flat(value) if isinstance(value, dict) else None
        flat.update(
            {name: value} if inner is None else {f"{name}.{key}": item for key, item in inner.items()}
        )
    return flat


def _from_records(numbered: Iterator[tuple[int, object]], layout: Layout) -> Table:
    frames, rows = [], []
    while chunk := list(itertools.islice(numbered, _CHUNK)):
        records = []
        for row, record in chunk:
            if not isinstance(record, dict | Mapping):
                raise InputError(f"expected a record, not {record!r:.40}", fix=_FIX, key=f"row {row}")
            records.append(_flat(record))
            rows.append(row)
        names = dict.fromkeys(itertools.chain.from_iterable(records)) or {"": None}
        frames.append(
            pl.DataFrame({f"_{name}": _series([one.get(name) for one in records]) for name in names})
        )
    frame = pl.concat(frames, how="diagonal") if frames else pl.DataFrame()
    return from_series([(cells.name[1:], cells) for cells in frame], layout, rows)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def from_python(data: Any, layout: Layout) -> Table:
    """Records, rows under a header, or columns; also inside an object that wraps them."""
    if _is_list(data):
        items = list(data)
        if items and all(isinstance(item, list | tuple) for item in items):
            return _from_rows(items[0], items[1:], 2, layout)
        return _from_records(enumerate(items, 1), layout)
    if not isinstance(data, Mapping):
        raise InputError(
            f"{data!r:.40} is not a table", fix="Give a file's path, a data frame or a list of records."
        )
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        return _from_rows(data["columns"], data["data"], 1, layout)
    lists = {name: value for name, value in data.items() if isinstance(value, list)}
    tables = [name for name, value in lists.items() if value and isinstance(value[0], dict | list)]
    if len(tables) > 1:
        raise InputError(
            f"both '{tables[0]}' and '{tables[1]}' hold records", fix="Keep one list of records."
        )
    if tables:
        return from_python(data[tables[0]], layout)
    if data and all(map(_is_list, data.values())):
        return from_series([(name, _series(values)) for name, values in data.items()], layout)
    inner = [value for value in data.values() if isinstance(value, Mapping)]
    if len(inner) == 1:
        return from_python(inner[0], layout)
    if inner and len(inner) == len(data):
        if all(str(name).isdigit() for name in data):
            return from_python(inner, layout)
        index = dict.fromkeys(itertools.chain.from_iterable(inner))
        return from_python({name: [cells.get(at) for at in index] for name, cells in data.items()}, layout)
    return from_python([data], layout)


def _from_rows(names: Sequence[object], rows: Sequence[object], first: int, layout: Layout) -> Table:
    def records() -> Iterator[tuple[int, object]]:
        for number, row in enumerate(rows, first):
            if isinstance(row, list | tuple) and len(row) != len(names):
                cause = f"there are {len(row)} values for {len(names)} columns"
                raise InputError(cause, fix="Give one value a column.", key=f"row {number}")
            yield (
                number,
                dict(zip(map(str, names), row, strict=True)) if isinstance(row, list | tuple) else row,
            )

    return _from_records(records(), layout)


# Numbers stay text, which keeps every digit of a long id.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)


def _parse(text: str, line: int = 1) -> object:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        where = f"line {line + error.lineno - 1}"
        raise InputError(
            f"not valid JSON ({error.msg})", fix="Mend it, or export it again.", key=where
        ) from None


def _is_json_lines(data: bytes) -> bool:
    lines = list(itertools.islice(filter(bytes.strip, io.BytesIO(data)), 2))
    return len(lines) == 2 and lines[0].strip().startswith(b"{") and lines[0].strip().endswith(b"}")


def read_json(data: bytes, layout: Layout) -> Table:
    """The table in UTF-8 JSON, or in JSON with a record a line."""
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    try:
        if _is_json_lines(data):
            lines = ((row, line) for row, line in enumerate(io.BytesIO(data), 1) if line.strip())
            return _from_records(((row, _parse(line.decode(), row)) for row, line in lines), layout)
        return from_python(_parse(data.decode()), layout)
    except RecursionError:
        raise InputError("the JSON is nested too deeply", fix=_FIX) from None

"""Tidy CSV at full precision."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from sojourn._document import Document, Report
from sojourn._present import printable
from sojourn_plugins.reports.json import plain

_FORMULA = re.compile(r"\s*[-+=@＝＋－＠]")
_NUMBER_OR_DATE = re.compile(r"\d[\d.,/eE+-]*")
_KEPT_AS_WRITTEN = re.compile(r"(0|[1-9]\d{0,10})(\.\d*[1-9])?")


class Csv(Report):
    """One figure a row, at full precision, for spreadsheets."""

    name = "csv"

    def render(self, document: Document) -> str:
        data = plain(document.data)
        records = data.get("rows")
        if records and isinstance(records, list) and all(isinstance(record, dict) for record in records):
            columns = list(dict.fromkeys(key for record in records for key in record))
            rows = [columns, *([record.get(column) for column in columns] for record in records)]
        else:
            rows = [["section", "figure", "name", "time", "value"], *_figures(data, "")]
        file = io.StringIO()
        csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)
        return file.getvalue()


def _figures(result: dict[str, Any], section: str) -> Iterator[list[Any]]:
    times = result.get("times")
    for key, value in result.items():
        if isinstance(value, dict) and key != "verification" and isinstance(value.get("solver"), str):
            yield from _figures(value, f"{section}.{key}".lstrip("."))
        elif key != "times":
            for path, time, item in _leaves(value, [key], times if isinstance(times, list) else []):
                figure, name = (".".join(path[:-1]), path[-1]) if path[1:] else (key, "")
                yield [section, figure, name, time, item]


def _leaves(value: Any, path: list[str], times: list[Any]) -> Iterator[tuple[list[str], Any, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, [*path, key], times)
    elif not isinstance(value, list):
        yield path, None, value
    elif len(value) == len(times) and not {"moments", "to", "avoid"} & {path[0], path[-1]}:
        yield from ((path, time, item) for time, item in zip(times, value, strict=True))
    else:
        for number, item in enumerate(value, 1):
            yield from _leaves(item, [*path, str(number)], times)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return value
    text = printable(str(value))
    # An apostrophe keeps a spreadsheet from running a name, or from turning 007 or 1-2 into something else.
    altered = _NUMBER_OR_DATE.fullmatch(text) and not _KEPT_AS_WRITTEN.fullmatch(text)
    return f"'{text}" if altered or _FORMULA.match(text) else text

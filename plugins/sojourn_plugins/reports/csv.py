"""Tidy CSV at full precision."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import Any

from sojourn._present import printable
from sojourn._present.data import tidy
from sojourn.plugin import Document, Report

_FORMULA = re.compile(r"\s*[-+=@＝＋－＠]")
_NUMBER_OR_DATE = re.compile(r"\d[\d.,/eE+-]*")
_KEPT_AS_WRITTEN = re.compile(r"(0|[1-9]\d{0,10})(\.\d*[1-9])?")


class Csv(Report):
    """One figure a row, at full precision, for spreadsheets."""

    name = "csv"

    def render(self, document: Document) -> str:
        columns, rows = tidy(document.data)
        file = io.StringIO()
        csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in [columns, *rows])
        return file.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return None if isinstance(value, float) and math.isnan(value) else value
    text = printable(str(value))
    # An apostrophe keeps a spreadsheet from running a name, or from turning 007 or 1-2 into something else.
    altered = _NUMBER_OR_DATE.fullmatch(text) and not _KEPT_AS_WRITTEN.fullmatch(text)
    return f"'{text}" if altered or _FORMULA.match(text) else text

"""A table whose cells are read on request, and whose faults are told by the file's own row numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from sojourn._errors import InputError, suggest
from sojourn._logs import headings, quantities
from sojourn._logs.layout import Layout
from sojourn._types import Bools, Floats, Ints
from sojourn._units import SECONDS

_MISSING = [
    spell(mark)
    for mark in (
        "",
        "?",
        "-",
        "--",
        "–",
        "—",
        ".",
        "\\N",
        "NULL",
        "NA",
        "N/A",
        "N.A.",
        "#N/A",
        "<NA>",
        "NaN",
        "NaT",
    )
    for spell in (str, str.lower, str.upper, str.capitalize)
]
LARGEST = 1e100
_FEW = 4
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
BLANKS = " \t\r\n\u00a0\u2009\u202f\u3000\x1a" + _INVISIBLE


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(rows: Sequence[int] | Ints) -> str:
    """Such as "rows 3, 8, 9, 14, 20, ..."."""
    shown = ", ".join(str(row) for row in np.sort(rows)[:5])
    return f"row{'s' * (len(rows) > 1)} {shown}{', ...' * (len(rows) > 5)}"


def flags(series: pl.Series) -> Bools:
    return np.array(series.fill_null(False).to_numpy(), dtype=bool)


class Table:
    """Columns under their headings. `notes` grows as they are read, and `bad` marks the rows skipped."""

    def __init__(
        self, columns: Sequence[str], cells: Sequence[pl.Series], rows: Ints, layout: Layout
    ) -> None:
        self.columns = tuple(columns)
        self.rows = rows
        self.layout = layout
        self.notes: list[str] = []
        self.bad: Bools = np.zeros(len(rows), dtype=bool)
        self.separator = ""  # None in a source that stores numbers as numbers.
        self.overlong: Bools = np.zeros(len(rows), dtype=bool)
        self.may_skip = False
        self.file = ""
        self._cells = list(cells)
        self._texts: dict[str, pl.Series] = {}
        self._names: dict[str, pl.Series] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def find(self, *spellings: str) -> str | None:
        """The first of the spellings that heads a column, whatever its case, punctuation and unit."""
        for spelling in spellings:
            for form in (str, str.casefold, headings.key, headings.stem):
                wanted = headings.key(spelling) if form is headings.stem else form(spelling)
                found = list(dict.fromkeys(name for name in self.columns if wanted and form(name) == wanted))
                if len(found) > 1:
                    cause = f"'{spelling}' could be the column '{found[0]}' or '{found[1]}'"
                    raise InputError(cause, fix="Spell it as the header does, or rename one.")
                if found:
                    return found[0]
        return None

    def column(self, name: str) -> str:
        found = self.find(name)
        if found is None:
            raise InputError(f"there is no column '{name}'", fix=suggest(name, filter(None, self.columns)))
        return found

    def text(self, column: str) -> pl.Series:
        """The cells as trimmed text, null where missing."""
        if column not in self._texts:
            places = [at for at, name in enumerate(self.columns) if name == column]
            first = self._cells[places[0]]
            if not all(self._cells[at].equals(first) for at in places[1:]):
                raise InputError(f"two different columns are headed '{column}'", fix="Rename one of them.")
            text = _as_text(first, column).alias("cell")
            if not self.separator and not first.dtype.is_numeric():  # The others need no trimming.
                text = text.str.strip_chars(BLANKS)
            if not first.dtype.is_integer() and (missing := text.is_in(_MISSING)).any():
                text = text.to_frame().select(pl.when(~missing).then("cell")).to_series()
            self._texts[column] = text
        return self._texts[column]

    def tidy(self, column: str) -> pl.Series:
        """The cells as names, in which `3.0` is `3` and spacing does not count."""
        if column not in self._names:
            self._names[column] = respelt(self.text(column), _tidied)
        return self._names[column]

    def stored_numbers(self, column: str) -> Floats | None:
        """The column, if the source stores it as floats and none is out of range."""
        cells = self._cells[self.columns.index(column)]
        if cells.dtype != pl.Float64 or self.columns.count(column) > 1:
            return None
        values = quantities.floats(cells)
        return None if (np.abs(values) >= LARGEST).any() else values

    def labels(self, column: str) -> list[str | None]:
        return self.tidy(column).to_list()

    def numbers(self, column: str) -> Floats:
        """NaN where missing."""
        text = self.text(column)
        values = quantities.numbers(self, column, text)
        self.refuse_unread(column, text, values, "a number", "1.5")
        return values

    def durations(self, column: str, unit: str) -> Floats:
        """In `unit`, as are bare numbers unless the heading names another. NaN where missing."""
        return quantities.durations(
            self, column, headings.unit_seconds(column) or SECONDS[unit], SECONDS[unit]
        )

    def refuse_unread(self, column: str, text: pl.Series, values: Floats, kind: str, example: str) -> None:
        unread = ~(np.abs(values) < LARGEST) & flags(
            text.is_not_null() & ~text.is_in(["None", "none", "NONE"])
        )
        self.reject(unread, f"not {kind}", column=column, fix=f"Write it as in {example}.")
        values[unread] = np.nan

    def require(self, present: Bools, column: str, fix: str = "Fill it in.") -> None:
        self.reject(~present, "the value is missing", column=column, fix=fix)

    def fault(self, at: int, cause: str, *, column: str | None = None, fix: str = "") -> InputError:
        """The refusal of the row at index `at`."""
        where = f"row {self.rows[at]}"
        if column is not None:
            cell = self.text(column)[at]
            where += f", column '{column}'" + ("" if cell is None else f" ({cell!r:.60})")
        return InputError(cause, fix=fix, key=where, file=self.file)

    def reject(self, mask: Bools, cause: str, *, column: str | None = None, fix: str = "") -> None:
        """Refuse the first row in `mask`, or if bad rows are to be skipped, mark and count them all."""
        found = np.flatnonzero(mask & ~self.bad)
        if not found.size:
            return
        if not self.layout.skip_bad_rows:
            if found.size > 1:
                cause += f"; likewise {counted(found.size - 1, 'more row')} ({listed(self.rows[found[1:]])})"
            if self.may_skip:
                fix = f"{fix} To leave such rows out, pass --skip-bad-rows.".strip()
            raise self.fault(int(found[0]), cause, column=column, fix=fix)
        self.bad[found] = True
        where = "" if column is None else f", column '{column}'"
        self.notes.append(
            f"Skipped {counted(found.size, 'row')} ({listed(self.rows[found])}{where}): {cause}."
        )


def respelt(text: pl.Series, change: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """`change(text)`, at the cost of its distinct values."""
    old = text.unique().drop_nulls()
    new = change(old)
    if new.equals(old, check_dtypes=True):
        return text
    if 0 < len(old) <= _FEW and not text.null_count():  # Comparing is quicker than hashing.
        places = sum(at * (text == cell).to_numpy() for at, cell in enumerate(old))
        return new.gather(np.asarray(places)).alias(text.name)
    return text.replace_strict(old, new, default=None, return_dtype=new.dtype)


def _tidied(text: pl.Series) -> pl.Series:
    if not text.str.contains("[^A-Za-z0-9_]").any():  # Compiling the patterns below takes milliseconds.
        return text
    text = (
        text.str.normalize("NFC").str.replace_all(f"[{_INVISIBLE}]", "").str.replace_all(r"[\s\p{Cc}]+", " ")
    )
    # A leading apostrophe keeps a name as text in a spreadsheet.
    text = text.str.replace(r"^'([-+=@.\d']|[^']*\d)", "${1}").str.strip_chars().replace("", None)
    text = text.str.normalize("NFKC").zip_with(text.str.contains(r"^[\d.．]+$"), text)
    scientific = text.str.contains(r"^[0-9]\.[0-9]+[eE]\+0+[0-9]$")
    text = text.cast(pl.Float64, strict=False).cast(pl.String).zip_with(scientific, text)
    return text.str.replace(r"^(-?[0-9]+)[.,]0+$", "${1}")


def _as_text(cells: pl.Series, column: str) -> pl.Series:
    kind = cells.dtype
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        return cells.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%d %H:%M:%S%.6fZ")
    if isinstance(kind, pl.Duration):
        return (cells.dt.total_microseconds() / 1e6).cast(pl.String) + " s"
    if isinstance(kind, pl.Time):
        return cells.dt.to_string("%H:%M:%S%.f")
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise InputError(f"the column '{column}' holds {kind}", fix="Give one plain value a cell.") from None

"""From a path or an object to a table. A file is known by its content, not by its name."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

import polars as pl

from sojourn._errors import InputError, located
from sojourn._files.text import decode
from sojourn._logs import records
from sojourn._logs.delimited import read_delimited
from sojourn._logs.layout import Layout
from sojourn._logs.table import Table

_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 936, 949, 950)]
_WESTERN = ("äöüßé", "àâçéèêëîïôùû", "áéíóúñü", "åäöé", "æøåé", "àèéìòù", "áâãçéêíóôõú")
_ENCODING_FIX = "Name its encoding with --encoding, or save it as UTF-8."


def _file_name(source: object) -> str:
    return str(os.fspath(source)) if isinstance(source, str | os.PathLike) else ""


def open_table(source: object, layout: Layout, *, may_skip: bool) -> Table:
    with located(file=_file_name(source)):
        table = _open(source, layout)
    table.may_skip, table.file = may_skip, _file_name(source)
    fix = "Put quotation marks around a cell that holds the separator."
    table.reject(table.overlong, "there are more cells than the header has", fix=fix)
    return table


def _open(source: object, layout: Layout) -> Table:
    if isinstance(source, str | os.PathLike):
        return _from_bytes(_read(Path(source)), layout)
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        return records.from_series([(cells.name, cells) for cells in source], layout)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return records.from_pandas(source, layout)
    if isinstance(source, io.IOBase):
        content = source.read()
        return _from_bytes(content.encode() if isinstance(content, str) else content, layout)
    return records.from_python(source, layout)


def _read(path: Path) -> bytes:
    try:
        data = path.read_bytes()
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, ValueError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({cause})", fix="Check the path and the file.") from None


def _from_bytes(data: bytes, layout: Layout) -> Table:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        return _from_binary(data, layout)
    data, guess = _as_utf8(data, layout.encoding)
    if not re.search(rb"\S", data):
        raise InputError("the file is empty", fix="Give a table with a header and data.")
    is_json = re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', data)
    table = records.read_json(data, layout) if is_json else read_delimited(data, layout)
    if guess:
        table.notes.insert(
            0, f"The file is not UTF-8 and was read as {guess}. If names look wrong, pass --encoding."
        )
    return table


def _from_binary(data: bytes, layout: Layout) -> Table:
    try:
        if data.startswith(b"PAR1"):
            return _open(pl.read_parquet(io.BytesIO(data)), layout)
        from sojourn._logs.workbook import read_workbook

        return read_workbook(data, layout)
    except BaseException as error:
        # Each Rust library has a PanicException of its own, outside Exception.
        damaged = (
            isinstance(error, pl.exceptions.PolarsError | OSError) or type(error).__name__ == "PanicException"
        )
        if not damaged:
            raise
        raise InputError(f"the file is damaged ({error!s:.100})", fix="Export it again.") from None


def _as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The text in UTF-8, and the name of its code page if that had to be guessed."""
    guess = None
    if data.startswith(_WIDE_MARKS) or (encoding is None and data[:2000].count(0) > len(data[:2000]) / 8):
        data, encoding = decode(data).encode(), None
    elif data.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    elif encoding is None and not (data.isascii() or _is_utf8(data)):
        _refuse_mixed(data)
        encoding = guess = _code_page(data)
    try:
        if encoding is not None:
            data = data.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except LookupError:
        raise InputError(
            f"unknown encoding '{encoding}'", fix="Give one such as cp1250.", key="--encoding"
        ) from None
    except ValueError:
        raise InputError(f"the text is not valid {encoding}", fix=_ENCODING_FIX) from None
    if b"\0" in data and b"\0" in (data := data.rstrip(b"\0")):
        raise InputError("this is not a text table", fix="Give CSV, TSV, xlsx, Parquet or JSON.")
    return data, guess


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeError:
        return False
    return True


def _refuse_mixed(data: bytes) -> None:
    """Mostly UTF-8: in any code page, one name would become two."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 3 * broken:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            "this is not UTF-8, though most of the file is", fix=_ENCODING_FIX, key=f"line {line}"
        )


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits and repeats would drown the few cells that tell.
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    cells = dict.fromkeys(
        cell for line in lines for cell in re.split(rb'[,;\t"\r\n]', line) if not cell.isascii()
    )
    sample = b" ".join(cells)
    # The library needs more than a word or two to tell the commonest code page from its neighbours.
    letters = {letter for letter in sample.decode("cp1252", "replace").lower() if not letter.isascii()}
    if any(letters <= set(alphabet + "€°–’") for alphabet in _WESTERN):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best() or from_bytes(sample).best()
    return best.encoding if best else "latin-1"

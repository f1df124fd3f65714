"""Bytes to text, and files read and written with care."""

from __future__ import annotations

import codecs
import errno
import os
import secrets
import shutil
import stat
from pathlib import Path

from sojourn._errors import InputError, suggest
from sojourn._limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. A code page would be a guess."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data[:4096])
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {encoding.upper()} text", fix="Save the file as UTF-8."
        ) from None


def _unmarked(head: bytes) -> str:
    """Keys and digits are ASCII, so the wide encodings show in where their zero bytes are."""
    zeros = [head[offset::4].count(0) > len(head) / 16 for offset in range(4)]
    layouts = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return layouts.get(tuple(zeros), "utf-8")  # type: ignore[arg-type]


def too_large() -> InputError:
    return InputError(
        f"the file is larger than {MAX_FILE_BYTES // 2**20} MiB",
        fix="Define repeated parts once, under [blocks].",
    )


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, and may have no end.
            data = file.read(size or MAX_FILE_BYTES + 1) if size <= MAX_FILE_BYTES else b""
    except FileNotFoundError:
        raise InputError("there is no such file", fix=_nearest_file(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {reason}", fix="Give the path of a model file.") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise too_large()
    return data


def _nearest_file(path: Path) -> str:
    try:
        fix = suggest(path.name, [file.name for file in path.parent.glob("*.toml")])
    except OSError:
        fix = ""
    return fix if fix.startswith("Did") else "Check the path. `sojourn example` lists the shipped models."


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace a file's content in one step, so that a failure leaves it as it was. Text becomes UTF-8."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if _is_stream(path):
            with open(path, "ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot write the file: {getattr(error, 'strerror', None) or error}",
            file=os.fspath(path),
            fix="Check that its folder exists, has room and may be written to.",
        ) from None


def _is_stream(path: str | os.PathLike[str]) -> bool:
    # Redirected to a file, /dev/stdout looks regular, yet replacing that file would cut off the shell.
    if os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")):
        return True
    try:
        return not stat.S_ISREG(os.stat(path).st_mode)
    except FileNotFoundError:
        return False


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)

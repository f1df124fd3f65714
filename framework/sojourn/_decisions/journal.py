"""A file that keeps each finished row of a sweep, so that one which is interrupted can continue."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self

from sojourn._errors import InputError

if TYPE_CHECKING:
    from sojourn._model import Model

_MARK = "sojourn sweep 1"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def model_digest(model: Model) -> str:
    try:
        return digest(model.dumps())
    except InputError as error:
        raise InputError(
            f"a checkpoint needs a model that can be written to a file: {error.cause}",
            key="checkpoint",
            fix="Sweep without one.",
        ) from None


class Journal:
    """One JSON line says what is asked, and each further one holds a row. No path, no file."""

    def __init__(self, path: str | os.PathLike[str] | None, question: Mapping[str, str]) -> None:
        self._path, self._question = Path(path) if path else None, dict(question)
        self._file: BinaryIO | None = None
        self._sound = 0
        """How many bytes of the file are whole lines."""
        self.entropy: int | None = None
        self.rows: dict[int, Any] = {}
        if self._path and self._path.exists() and (content := self._path.read_bytes()):
            self._read(content)

    def _read(self, content: bytes) -> None:
        first, *lines = content.splitlines(keepends=True)
        try:
            head = json.loads(first)
            earlier, self.entropy = dict(head[_MARK]), int(head["entropy"])
        except (ValueError, KeyError, TypeError):
            fix = "Name another file."
            raise InputError("this is not a sweep's checkpoint", fix=fix, file=str(self._path)) from None
        for subject, mark in self._question.items():
            if earlier.get(subject) != mark:
                raise InputError(
                    f"this is the checkpoint of another sweep, which differs in its {subject}",
                    fix="Repeat that sweep to finish it, or delete the file to start anew.",
                    file=str(self._path),
                )
        self._sound = len(first) if first.endswith(b"\n") else 0
        for line in lines:
            try:
                index, row = json.loads(line if line.endswith(b"\n") else b"")
                self.rows[int(index)] = dict(row)
            except (ValueError, TypeError):
                break  # The line that was being written.
            self._sound += len(line)

    def opened(self, entropy: int) -> Self:
        if self._path:
            self._file = self._path.open("ab", buffering=0)
            self._file.truncate(self._sound)
            if not self._sound:
                self._write({_MARK: self._question, "entropy": entropy})
        return self

    def add(self, index: int, row: Mapping[str, Any]) -> None:
        self.rows[index] = row
        self._write([index, row])

    def _write(self, line: object) -> None:
        if self._file:
            self._file.write(json.dumps(line).encode() + b"\n")

    def discard(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)

    def close(self) -> None:
        if self._file:
            self._file.close()

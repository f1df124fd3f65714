"""Where an answer goes, and in which format."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from sojourn._cli import console
from sojourn._errors import AccuracyWarning, InputError, located

if TYPE_CHECKING:
    from sojourn._document import Document, Report
    from sojourn._results import Presentable

_TOLERANCE_MISSED = 3
_EXTENSIONS = {"txt": "text", "md": "markdown", "htm": "html"}
"""Besides these, each format's name is its extension."""
_FOREIGN = ("pdf", "xlsx", "xls", "ods", "docx", "jpg", "jpeg", "parquet", "tsv")
"""Text under such a name would be a file that its program cannot read."""


class Output(NamedTuple):
    report: Report
    path: Path | None

    @classmethod
    def chosen(cls, format: str | None, path: Path | None) -> Output:
        """What `--format` and `-o` ask for."""
        from sojourn import _registry

        if format is None:
            extension = extension_of(path)
            format = _EXTENSIONS.get(extension, extension)
            if format not in _registry.available("report"):
                refuse_foreign(path)
                format = "text"
        with located("--format"):
            return cls(_registry.find("report", format), path)

    @property
    def pictures(self) -> bool:
        return self.report.pictures

    def show(self, answer: Presentable | Document) -> None:
        """Write the answer, then exit with 3 if it missed its tolerance."""
        from sojourn._document import Document

        document = answer if isinstance(answer, Document) else answer.document()
        write(self.report.render(document), self.path, for_console=self.report.name == "text")
        if document.missed:
            if not console.accuracy_warned():
                for reason in document.missed:
                    warnings.warn(reason, AccuracyWarning, stacklevel=1)
            click.get_current_context().exit(_TOLERANCE_MISSED)


def extension_of(path: Path | None) -> str:
    return path.suffix[1:].lower() if path else ""


def refuse_foreign(path: Path | None) -> None:
    if (extension := extension_of(path)) in _FOREIGN:
        fix = "Write .csv for a spreadsheet or .html to print, or give --format."
        raise InputError(f"no format is installed for .{extension} files", fix=fix, file=str(path))


def check_destination(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse, before the work is done, a file that cannot be written or that is one of the inputs."""
    if path.is_dir():
        raise InputError("this is a folder", fix="Give -o the name of a file.", file=str(path))
    if not path.parent.is_dir():
        raise InputError("its folder does not exist", fix="Create it, or choose another.", file=str(path))
    if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError("the output would overwrite the input", fix="Give -o another name.", file=str(path))


def write(content: str | bytes, path: Path | None, *, for_console: bool = False) -> None:
    """Text is UTF-8, except on a terminal or `for_console`, where it follows the console's encoding."""
    console.end_progress()
    if path is not None:
        from sojourn._files import write_atomically

        write_atomically(path, content)
        return
    if isinstance(content, str) and (for_console or sys.stdout.isatty()):
        sys.stdout.write(console.encodable(content, sys.stdout))
    elif sys.stdout.isatty():
        raise InputError("this format cannot be shown on a terminal", fix="Add -o FILE.", key="--format")
    else:
        sys.stdout.buffer.write(content.encode() if isinstance(content, str) else content)
    sys.stdout.flush()

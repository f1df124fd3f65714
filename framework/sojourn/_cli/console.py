"""What goes to the terminal beside the answer: messages, warnings and progress."""

from __future__ import annotations

import codecs
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

import click

from sojourn._errors import AccuracyWarning, SojournWarning
from sojourn._present.wording import printable

if TYPE_CHECKING:
    import rich.progress

_PLAIN_SIGNS = {
    "±": "+/-",
    "–": "-",
    "−": "-",
    "→": "->",
    "≤": "<=",
    "≥": ">=",
    "×": "x",
    "…": "...",
    "₂": "2",
}
_PATIENCE = 1.0
"""Seconds of work before progress is shown."""
_ACCURACY_WARNED = "sojourn.accuracy_warned"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return _PLAIN_SIGNS.get(sign) or sign.encode("ascii", "backslashreplace").decode(), error.start + 1


codecs.register_error("sojourn.spell_out", _spell_out)


def encodable(text: str, stream: TextIO) -> str:
    """The text, with what the stream's encoding lacks spelled out."""
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "sojourn.spell_out").decode(encoding)


def say(message: str) -> None:
    """One line on standard error."""
    print(encodable(printable(" ".join(message.splitlines())), sys.stderr), file=sys.stderr, flush=True)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Show each different warning once, in one line."""
    seen: set[str] = set()
    notes = click.get_current_context().meta

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, AccuracyWarning):
            notes[_ACCURACY_WARNED] = True
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", SojournWarning)
        warnings.showwarning = show
        yield


def accuracy_warned() -> bool:
    return _ACCURACY_WARNED in click.get_current_context().meta


class _ProgressLine:
    """Appears only once the work has taken a while, and leaves nothing behind."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _PATIENCE
        self._bar: rich.progress.Progress | None = None

    def __call__(self, doing: str, share: float | None) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.1
        if self._bar is None:
            self._bar = _open_bar()
        task = self._bar.tasks[0]
        task.total = None if share is None else 1.0
        doing = encodable(printable(doing), sys.stderr)
        self._bar.update(task.id, description=doing, completed=share or 0.0, refresh=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # A worker process gets no progress line.

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _open_bar() -> rich.progress.Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,  # Its thread would not be safe beside forked workers.
        redirect_stdout=False,
    )
    bar.add_task("")
    bar.start()
    return bar


def progress() -> Callable[[str, float | None], None] | None:
    """The running command's progress callback, or None where standard error is no terminal."""
    if not sys.stderr.isatty():
        return None
    context = click.get_current_context()
    line: _ProgressLine = context.meta.setdefault(__name__, _ProgressLine())
    context.call_on_close(line.close)
    return line


def end_progress() -> None:
    if line := click.get_current_context().meta.get(__name__):
        line.close()

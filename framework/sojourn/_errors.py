"""What can go wrong, and how it is told to the user."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A model, a log or a question that cannot be taken as given. Reads `file: key: cause. fix`."""

    def __init__(self, cause: str, *, fix: str = "", key: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.fix = fix
        self.key = key
        self.file = file

    def __str__(self) -> str:
        message = ": ".join(part for part in (self.file, self.key, self.cause) if part)
        return f"{message}. {self.fix}" if self.fix else message


class SojournWarning(UserWarning):
    """Something that deserves a look but does not stop the work."""


class AccuracyWarning(SojournWarning):
    """An answer was given, but its error is above the tolerance."""


class PluginWarning(SojournWarning):
    """A plugin was left out."""


@contextmanager
def located(key: str = "", *, file: str = "") -> Iterator[None]:
    """Prefix `key` to the key of any InputError raised inside, and name its file if it has none."""
    try:
        yield
    except InputError as error:
        if not error.file:
            error.key = ".".join(part for part in (key, error.key) if part)
            error.file = file
        raise


def _loosely(name: str) -> str:
    """Without capitals and accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.lower()) if not unicodedata.combining(c))


def suggest(name: object, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else the choices."""
    choices = list(known)
    typed, by_spelling = _loosely(str(name)), {_loosely(choice): choice for choice in choices}
    nearest = difflib.get_close_matches(typed, by_spelling, n=1) or [
        name for name in by_spelling if name.endswith(f"/{typed}") or (typed[2:] and name.startswith(typed))
    ]
    if nearest:
        return f"Did you mean '{by_spelling[nearest[0]]}'?"
    more = ", ..." if len(choices) > 15 else "."
    return f"Choose from: {', '.join(choices[:15])}{more}" if choices else ""

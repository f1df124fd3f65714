"""The models that ship with sojourn. A file's first line is a comment that describes it."""

from __future__ import annotations

from importlib import resources
from typing import TYPE_CHECKING

from sojourn._errors import InputError, suggest

if TYPE_CHECKING:
    from sojourn._model import Model


def _texts() -> dict[str, str]:
    files = (
        file for file in (resources.files("sojourn") / "examples").iterdir() if file.name.endswith(".toml")
    )
    return dict(sorted((file.name.removesuffix(".toml"), file.read_text("utf-8")) for file in files))


def example_names() -> dict[str, str]:
    """Each example's name, with a line that describes it."""
    return {name: text.partition("\n")[0].removeprefix("# ") for name, text in _texts().items()}


def example_text(name: str) -> str:
    texts = _texts()
    text = texts.get(str(name).removesuffix(".toml"))
    if text is None:
        raise InputError(f"unknown example {name!r}", fix=suggest(name, texts))
    return text


def example(name: str) -> Model:
    """One of the shipped models, which `sojourn example` lists."""
    from sojourn._files.reading import loads

    return loads(example_text(name))

"""The lists of what is installed: plugins and examples."""

from __future__ import annotations

from importlib import resources

from sojourn import _files, _registry
from sojourn._document import Document, Section, Table
from sojourn._errors import InputError, suggest


def plugins_document() -> Document:
    found = _registry.registry()
    offers = sorted(found.offers.values(), key=lambda offer: _registry.KINDS.index(offer.kind))
    rows = [{key: getattr(offer, key) for key in ("kind", "name", "package", "version")} for offer in offers]
    table = Table(["Kind", "Name", "Package", "Version"], [list(row.values()) for row in rows])
    sections = [Section("", [table]), *[Section("Problems", found.problems)] * bool(found.problems)]
    return Document("Plugins", {"rows": rows, "problems": found.problems}, sections)


def _logs() -> dict[str, str]:
    files = (resources.files("sojourn") / "examples").iterdir()
    return {
        file.name.removesuffix(".csv"): file.read_text("utf-8")
        for file in files
        if file.name.endswith(".csv")
    }


def example_file(name: str) -> str:
    """The text of a shipped model or log, named with or without its extension."""
    if text := _logs().get(name.removesuffix(".csv")):
        return text
    if name.removesuffix(".toml") not in _files.example_names():
        raise InputError(f"unknown example {name!r}", fix=suggest(name, [*_files.example_names(), *_logs()]))
    return _files.example_text(name)


def examples_document() -> Document:
    logs = {name: text.partition("\n")[0].strip('#", ') for name, text in sorted(_logs().items())}
    rows = [
        {"name": name, "kind": kind, "description": description}
        for kind, described in (("model", _files.example_names()), ("log", logs))
        for name, description in described.items()
    ]
    table = Table(["Name", "Kind", "Description"], [list(row.values()) for row in rows])
    hint = "Try one with `sojourn report NAME`, or copy it with `sojourn example NAME -o FILE`."
    return Document("Examples", {"rows": rows}, [Section("", [table, hint])])

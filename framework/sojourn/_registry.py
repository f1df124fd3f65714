"""Finds the installed plugins. pluggy's own loader would stop at the first broken one and hide clashes."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import attrs
import pluggy

from sojourn import _hookspecs
from sojourn._errors import InputError, PluginWarning, suggest

_NAME_ATTRIBUTE = {
    "distribution": "dist",
    "block": "block",
    "solver": "name",
    "report": "name",
    "executor": "name",
}
KINDS = tuple(_NAME_ATTRIBUTE)


@attrs.frozen
class Offer:
    """One thing that a plugin provides, and where it came from."""

    kind: str
    name: str
    item: Any
    package: str
    version: str


@attrs.define
class Registry:
    offers: dict[tuple[str, str], Offer] = attrs.Factory(dict)
    problems: list[str] = attrs.Factory(list)

    def load(self, entry: metadata.EntryPoint) -> None:
        package, version = (entry.dist.name, entry.dist.version) if entry.dist else (entry.module, "")
        try:
            self.add(entry.load(), package, version)
        except (Exception, SystemExit) as error:
            self._warn(f"plugin '{entry.name}' of {package} was not loaded: {type(error).__name__}: {error}")

    def add(self, plugin: object, package: str, version: str = "") -> None:
        for offer in list(_offers(plugin, package, version)):
            first = self.offers.setdefault((offer.kind, offer.name), offer)
            if first.item is not offer.item:
                self._warn(
                    f"{first.package} and {package} both provide the {offer.kind} '{offer.name}'; "
                    f"the one from {first.package} is used"
                )

    def _warn(self, problem: str) -> None:
        self.problems.append(problem)
        warnings.warn(problem, PluginWarning, stacklevel=2)


def _offers(plugin: object, package: str, version: str) -> Iterator[Offer]:
    wanted = getattr(plugin, "SOJOURN_API", 1)
    if wanted > _hookspecs.API_VERSION:
        raise ImportError(
            f"it needs plugin interface {wanted}, and this sojourn has {_hookspecs.API_VERSION}. Upgrade sojourn"
        )
    # A manager for each plugin, so that one that fails halfway leaves nothing behind.
    manager = pluggy.PluginManager("sojourn")
    manager.add_hookspecs(_hookspecs)
    manager.register(plugin)
    manager.check_pending()
    for kind, attribute in _NAME_ATTRIBUTE.items():
        for items in getattr(manager.hook, f"sojourn_{kind}s")():
            for item in items:
                name = getattr(item, attribute, "")
                if not (name and isinstance(name, str)):
                    raise TypeError(f"the {kind} {item!r} has no `{attribute}`")
                yield Offer(kind, name, item, package, version)


@functools.cache
def registry() -> Registry:
    """The installed plugins: sojourn's own first, then the others by package name."""

    def order(entry: metadata.EntryPoint) -> tuple[bool, str, str]:
        package = entry.dist.name if entry.dist else ""
        return package != "sojourn", package, entry.name

    found = Registry()
    for entry in sorted(metadata.entry_points(group="sojourn"), key=order):
        found.load(entry)
    return found


def available(kind: str) -> dict[str, Any]:
    return {offer.name: offer.item for offer in registry().offers.values() if offer.kind == kind}


def find(kind: str, name: object) -> Any:
    offer = registry().offers.get((kind, name)) if isinstance(name, str) else None
    if offer is None:
        raise InputError(f"unknown {kind} {name!r}", fix=suggest(name, available(kind)))
    return offer.item


@contextmanager
def registered(plugin: object) -> Iterator[None]:
    """Use a plugin that is not installed, such as a module or an object with hooks, inside a `with` block."""
    current = registry()
    offers, problems = dict(current.offers), list(current.problems)
    try:
        current.add(plugin, getattr(plugin, "__name__", type(plugin).__name__))
        yield
    finally:
        current.offers, current.problems = offers, problems

"""Finds the installed plugins. pluggy's own loader would stop at the first broken one and hide clashes."""

from __future__ import annotations

import functools
import inspect
import pkgutil
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any, NamedTuple

import attrs
import pluggy

from sojourn import _hookspecs
from sojourn._errors import InputError, PluginWarning, suggest


class _Kind(NamedTuple):
    name_attribute: str
    base: str
    offered_as_class: bool


_KINDS = {
    "distribution": _Kind("dist", "sojourn._laws.base:Law", True),
    "block": _Kind("block", "sojourn._blocks:Block", True),
    "solver": _Kind("name", "sojourn._solver:Solver", False),
    "report": _Kind("name", "sojourn._document:Report", False),
    "executor": _Kind("name", "sojourn._parallel:Executor", False),
}
KINDS = tuple(_KINDS)
_loading = threading.RLock()


class _Refused(InputError):
    """A plugin that imports, but does not keep to the interface."""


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
    waiting: list[metadata.EntryPoint] = attrs.Factory(list)

    def load_waiting(self) -> None:
        """A plugin may use sojourn as it is imported. It then sees those before it, and is read later."""
        entries, self.waiting, unfinished = self.waiting, [], []
        known = len(self.problems)
        try:
            while entries:
                if not self._load(entries[0]):
                    unfinished.append(entries[0])
                del entries[0]
        finally:
            self.waiting = unfinished + entries
        self.warn_of(self.problems[known:])

    def _load(self, entry: metadata.EntryPoint) -> bool:
        """False if its module is still being imported."""
        package, version = _origin(entry.dist)
        try:
            plugin = entry.load()
            if getattr(getattr(plugin, "__spec__", None), "_initializing", False):
                return False
            self.add(plugin, package, version)
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, _Refused) else f"{type(error).__name__}: {error}"
            self.problems.append(f"plugin '{entry.name}' of {package} was not loaded: {_one_line(cause)}")
        return True

    def add(self, plugin: object, package: str, version: str = "") -> None:
        for offer in list(_offers(plugin, package, version)):
            first = self.offers.setdefault((offer.kind, offer.name), offer)
            if not is_same(first.item, offer.item):
                self.problems.append(
                    f"{first.package} and {package} both provide the {offer.kind} '{offer.name}'; "
                    f"the one from {first.package} is used"
                )

    @staticmethod
    def warn_of(problems: Iterable[str]) -> None:
        for problem in problems:
            warnings.warn(problem, PluginWarning, stacklevel=2)


@functools.cache
def _origin(package: metadata.Distribution | None) -> tuple[str, str]:
    """Its name and version. Cached, since each look parses the whole METADATA file."""
    fields: Any = package.metadata if package else None
    return (fields and fields.get("Name")) or "an unnamed package", (fields and fields.get("Version")) or "0"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def is_same(one: object, other: object) -> bool:
    """A hook may make a new instance each time that it is called."""
    return one is other or (not isinstance(one, type) and type(one) is type(other))


def _offers(plugin: object, package: str, version: str) -> Iterator[Offer]:
    _check_interface(getattr(plugin, "SOJOURN_API", 1))
    # A manager for each plugin, so that one that fails halfway leaves nothing behind.
    manager = pluggy.PluginManager("sojourn")
    manager.add_hookspecs(_hookspecs)
    manager.register(plugin)
    hooks = {kind: f"sojourn_{kind}s" for kind in KINDS}
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        unknown = next(hook.name for hook in manager.get_hookcallers(plugin) or () if not hook.has_spec())
        raise _Refused(f"there is no hook {unknown}", fix=suggest(unknown, hooks.values())) from None
    for kind, hook in hooks.items():
        if hasattr(plugin, hook) and not getattr(manager.hook, hook).get_hookimpls():
            raise _Refused(
                f"{hook} is not marked as a hook", fix="Decorate it with @sojourn.plugin.hookimpl."
            )
        for items in getattr(manager.hook, hook)():
            if not isinstance(items, Iterable):
                raise _Refused(f"{hook} gives {items!r}", fix="Return it in a list.")
            yield from (Offer(kind, name_of(kind, item), item, package, version) for item in items)
    if not manager.get_hookcallers(plugin):
        raise _Refused("it has no hook", fix=suggest("", hooks.values()))


def _check_interface(wanted: object) -> None:
    if type(wanted) is not int or wanted < 1:
        raise _Refused(f"SOJOURN_API is {wanted!r}", fix=f"Make it a whole number: {_hookspecs.API_VERSION}.")
    if wanted > _hookspecs.API_VERSION:
        raise _Refused(
            f"it needs plugin interface {wanted}, and this sojourn has {_hookspecs.API_VERSION}",
            fix="Upgrade sojourn, or install an earlier version of the plugin.",
        )


def name_of(kind: str, item: Any) -> str:
    """The name under which a hook's item is offered. An item of the wrong type is refused."""
    attribute, base_path, as_class = _KINDS[kind]
    base = pkgutil.resolve_name(base_path)
    if not (isinstance(item, type) and issubclass(item, base) if as_class else isinstance(item, base)):
        wanted = "a subclass" if as_class else "an instance"
        raise _Refused(f"the {kind} {item!r} is not {wanted} of sojourn.plugin.{base.__name__}")
    if inspect.isabstract(item):
        raise _Refused(f"the {kind} {item.__name__} lacks {' and '.join(sorted(item.__abstractmethods__))}")
    name = getattr(item, attribute, "")
    if not (name and isinstance(name, str)):
        raise _Refused(f"the {kind} {item!r} has no name", fix=f'Give its class `{attribute} = "..."`.')
    return name


@functools.cache
def _installed() -> Registry:
    def order(entry: metadata.EntryPoint) -> tuple[bool, str, str]:
        package = _origin(entry.dist)[0]
        return package != "sojourn", package, entry.name

    return Registry(waiting=sorted(metadata.entry_points(group="sojourn"), key=order))


def registry() -> Registry:
    """The installed plugins: sojourn's own first, then the others by package name."""
    with _loading:
        found = _installed()
        if found.waiting:
            found.load_waiting()
    return found


def available(kind: str) -> dict[str, Any]:
    return {offer.name: offer.item for offer in registry().offers.values() if offer.kind == kind}


def find(kind: str, name: object) -> Any:
    offer = registry().offers.get((kind, name)) if isinstance(name, str) else None
    if offer is None:
        raise InputError(f"unknown {kind} {name!r}", fix=suggest(name, available(kind)))
    return offer.item


@contextmanager
def _restored() -> Iterator[Registry]:
    current = registry()
    offers, problems = dict(current.offers), list(current.problems)
    try:
        yield current
    finally:
        current.offers, current.problems = offers, problems


@contextmanager
def registered(plugin: object) -> Iterator[None]:
    """Use a plugin that is not installed, such as a module or an object with hooks, inside a `with` block."""
    with _restored() as current:
        known = len(current.problems)
        current.add(plugin, getattr(plugin, "__name__", type(plugin).__name__))
        current.warn_of(current.problems[known:])
        yield


@contextmanager
def replaced(kind: str, item: Any) -> Iterator[None]:
    """Offer one item inside a `with` block, in place of any other of its name."""
    name = name_of(kind, item)
    with _restored() as current:
        if not is_same(available(kind).get(name), item):
            current.offers[kind, name] = Offer(kind, name, item, item.__module__, "")
        yield

"""Holds what users rely on against public.txt. Lines may be added there, but never changed or removed.

After adding to the interface, run: python tests/project/test_public_interface.py
"""

import ast
import functools
import importlib
import inspect
import pkgutil
import sys
from pathlib import Path

import attrs
import click
import pytest

from sojourn import _registry
from sojourn._cli import main
from sojourn._results import Presentable

ROOT = Path(__file__).parents[2]
LIST = Path(__file__).with_name("public.txt")
MODULES = ("sojourn", "sojourn.plugin", "sojourn.testing", "sojourn_plugins.distributions")


def arguments(name, function):
    """A line for each argument, so that a new optional one only adds a line."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name in ("self", "cls"):
            continue
        stars = {argument.VAR_POSITIONAL: "*", argument.VAR_KEYWORD: "**"}.get(argument.kind, "")
        plain = isinstance(argument.default, str | int | float | tuple | None)
        default = "" if argument.default is argument.empty else f"={argument.default!r}" if plain else "=..."
        position = f" at {place}" if argument.kind <= argument.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({stars}{argument.name}{default}){position}"


def members(name, cls, public_classes):
    """Its own and those from private bases. What a public base gives is listed there."""
    fields = set()
    made_by_users = not issubclass(cls, Presentable)  # A result promises its attributes, not its constructor.
    if made_by_users and (attrs.has(cls) or "__init__" in vars(cls)):
        yield from arguments(name, cls)
        fields = set(inspect.signature(cls).parameters)
    listed = {base for public in public_classes if public in cls.__mro__[1:] for base in public.__mro__}
    inherited = {key for base in listed for key in vars(base)}
    for base in cls.__mro__:
        if base in listed or not base.__module__.startswith("sojourn"):
            continue
        for key in {*vars(base), *inspect.get_annotations(base)} - inherited - fields:
            if not key.startswith("_"):
                yield f"{name}.{key}"
                if inspect.isfunction(member := getattr(cls, key, None)) or inspect.ismethod(member):
                    yield from arguments(f"{name}.{key}", member)


def python_names():
    modules = [importlib.import_module(name) for name in MODULES]
    values = {
        f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__
    }
    classes = [value for value in values.values() if inspect.isclass(value)]
    seen = set()
    for name, value in values.items():
        yield name
        if id(value) not in seen and inspect.isclass(value):
            yield from members(name, value, classes)
        elif inspect.isfunction(value):
            yield from arguments(name, value)
        seen.add(id(value))
    from sojourn._decisions.figures import Asked

    yield from (f"option {key}" for key in Asked.__annotations__)


def command_line():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"$ sojourn {name}"
        for parameter in main.get_command(context, name).params:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            for spelling in (
                spellings if isinstance(parameter, click.Option) else [parameter.human_readable_name]
            ):
                yield f"$ sojourn {name} {spelling}{' (required)' if parameter.required else ''}"


@functools.cache
def interface():
    offers = _registry.registry().offers.values()
    plugins = [f"{offer.kind} {offer.name}" for offer in offers if offer.package == "sojourn"]
    return {*python_names(), *command_line(), *plugins}


def promised():
    return set(LIST.read_text(encoding="utf-8").splitlines())


def test_nothing_promised_is_gone():
    assert sorted(promised() - interface()) == []


def test_nothing_is_public_by_accident():
    assert sorted(interface() - promised()) == [], f"Make it private, or run: python {__file__}"


def test_the_package_has_no_other_public_module():
    modules = {module.name for module in pkgutil.iter_modules([str(ROOT / "framework/sojourn")])}
    assert {name for name in modules if not name.startswith("_")} == {"plugin", "testing"}


@pytest.mark.parametrize("extension", sorted(ROOT.glob("plugins/sojourn-*")), ids=lambda path: path.name)
def test_an_extension_imports_only_public_names(extension):
    used = set()
    for path in [*extension.glob("src/**/*.py"), *extension.glob("tests/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "sojourn":
                used.add(f"sojourn.{node.attr}")
    ours = {name for name in used if name.partition(".")[0] in ("sojourn", "sojourn_plugins")}
    assert ours
    assert ours - promised() - set(MODULES) == set()


@pytest.mark.parametrize("extension", sorted(ROOT.glob("plugins/sojourn-*")), ids=lambda path: path.name)
def test_an_extension_touches_only_its_own_private_attributes(extension):
    nodes = [
        node for path in extension.glob("src/**/*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {
        getattr(node, "attr", None) or node.id
        for node in nodes
        if isinstance(node, ast.Attribute | ast.Name) and isinstance(node.ctx, ast.Store)
    }
    touched = {node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")}
    assert touched - own == set()


if __name__ == "__main__":
    before = promised() if LIST.exists() else set()
    LIST.write_text("".join(f"{line}\n" for line in sorted(interface())), encoding="utf-8")
    sys.stdout.writelines(f"no longer there: {line}\n" for line in sorted(before - interface()))

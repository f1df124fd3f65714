"""The hooks that a plugin may implement. Each yields what it offers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pluggy

API_VERSION = 1
"""A plugin module states the version it is written for as `SOJOURN_API`; 1 if it does not."""

hookspec = pluggy.HookspecMarker("sojourn")
hookimpl = pluggy.HookimplMarker("sojourn")


@hookspec
def sojourn_distributions() -> Iterable[Any]:
    """Subclasses of Law, named by their `dist`."""
    return ()


@hookspec
def sojourn_blocks() -> Iterable[Any]:
    """Subclasses of Block, named by their `block`."""
    return ()


@hookspec
def sojourn_solvers() -> Iterable[Any]:
    """Instances of Solver, named by their `name`."""
    return ()


@hookspec
def sojourn_reports() -> Iterable[Any]:
    """Instances of Report, named by their `name`."""
    return ()


@hookspec
def sojourn_executors() -> Iterable[Any]:
    """Instances of Executor, named by their `name`."""
    return ()

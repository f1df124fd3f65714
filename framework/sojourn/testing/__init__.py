"""The conformance suite. In a test file, this line gives a test for each named check:

test_rayleigh = conformance(Rayleigh(scale=2), Rayleigh(scale="5 min"))
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from sojourn import _registry
from sojourn._blocks import Block
from sojourn._document import Report
from sojourn._laws.base import Law
from sojourn._solver import Solver
from sojourn.testing import _blocks, _distributions, _reports, _solvers
from sojourn.testing._expect import Check, expect

__all__ = ["checks", "conformance"]

_SUITES: tuple[tuple[type, str, dict[str, Check]], ...] = (
    (Law, "distribution", _distributions.CHECKS),
    (Block, "block", _blocks.CHECKS),
    (Solver, "solver", _solvers.CHECKS),
    (Report, "report", _reports.CHECKS),
)


def conformance(*examples: Law | Block | Solver | Report) -> Callable[..., None]:
    """A pytest test that runs every check on every example. Bind it to a name that starts with `test_`."""
    import pytest

    if not examples:
        raise TypeError("conformance needs at least one example, as in conformance(Rayleigh(scale=2))")
    cases = [
        pytest.param(check, id=f"{type(example).__name__}-{name}")
        for example in examples
        for name, check in checks(example).items()
    ]

    @pytest.mark.parametrize("check", cases)
    def test(check: Callable[[], None]) -> None:
        check()

    return test


def checks(example: Law | Block | Solver | Report) -> dict[str, Callable[[], None]]:
    """The checks by name. Each raises where it fails, and unittest.SkipTest where it does not apply."""
    for base, kind, suite in _SUITES:
        if isinstance(example, base):
            item = type(example) if kind in ("distribution", "block") else example
            named = {
                name: functools.partial(_run, check, kind, item, example) for name, check in suite.items()
            }
            return {"is_installed": functools.partial(_is_installed, kind, item), **named}
    raise TypeError(f"expected an instance of a Law, Block, Solver or Report, not {example!r}")


def _run(check: Check, kind: str, item: Any, example: Any) -> None:
    with _registry.replaced(kind, item):
        check(example)


def _is_installed(kind: str, item: Any) -> None:
    name = _registry.name_of(kind, item)
    expect(
        _registry.is_same(_registry.available(kind).get(name), item),
        f"no installed plugin offers this {kind} as '{name}'. Return it from the hook sojourn_{kind}s, "
        f"and name that module in the entry-point group 'sojourn'. {' '.join(_registry.registry().problems)}",
    )

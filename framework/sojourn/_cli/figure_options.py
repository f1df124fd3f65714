"""The flags that say which figure a decision is about."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import click

from sojourn._cli import options

if TYPE_CHECKING:
    from sojourn._decisions.figures import Asked
    from sojourn._model import Model

_FIGURES = (
    "mean, sd, probability, quantile[:LEVEL], on-time, cost[:MEASURE], availability[:T], "
    "unavailability[:T], reliability:T or cost-rate[:MEASURE]. By default what suits the model."
)
_SOLVING = ("solver", "tolerance", "seed", "budget", "workers", "executor")


def vary(metavar: str, help: str) -> options.Decorator:
    """--vary. Passes `vary`, path → text."""
    return click.option("--vary", metavar=metavar, multiple=True, callback=options.assignments, help=help)


def figure(*, several: bool = False) -> options.Decorator:
    """--of and what goes with it. Passes `of`, a list, and `asked`, a function of the model."""

    def decorate(command: options.Command) -> options.Command:
        @functools.wraps(command)
        def run(*, to: tuple[str, ...], avoid: tuple[str, ...], solving: Any, **others: Any) -> Any:
            about = {key: others.pop(key) for key in ("start", "elapsed", "deadline")}

            def asked(model: Model) -> Asked:
                ends = {"to": options.names(model, to), "avoid": options.names(model, avoid)}
                found: Asked = solving | about | ends
                return found

            return command(asked=asked, **others)

        metavar = "FIGURE,..." if several else "FIGURE"
        return options.all_of(
            click.option("--of", metavar=metavar, multiple=True, callback=options.listed, help=_FIGURES),
            options.targets(required=False),
            options.start,
            options.elapsed,
            options.deadline,
            options.solving_with(*_SOLVING),
        )(run)

    return decorate

"""The flags that say which figure a decision is about."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import click

from sojourn._cli import options
from sojourn._errors import InputError

if TYPE_CHECKING:
    from sojourn._decisions.figures import Asked
    from sojourn._model import Model

_FIGURES = (
    "mean, sd, probability, quantile[:LEVEL], on-time, cost[:MEASURE], availability[:T], "
    "unavailability[:T], reliability:T or cost-rate[:MEASURE]. By default what suits the model."
)
_SOLVING = ("solver", "tolerance", "seed", "budget", "workers", "executor")


def _ranges(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    ranges = {}
    for text in texts:
        path, _, values = (part.strip() for part in text.partition("="))
        if not (path and values):
            fix = "Write it as in --vary lorry/duration=5..8."
            raise InputError(f"{text!r} has no path or no values", fix=fix, key="--vary")
        if path in ranges:
            raise InputError(f"{path} is given twice", fix="Give all its values at once.", key="--vary")
        ranges[path] = values
    return ranges


def vary(metavar: str, help: str) -> options.Decorator:
    """--vary. Passes `vary`, path → text."""
    return click.option("--vary", metavar=metavar, multiple=True, callback=_ranges, help=help)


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
        deadline = "The time allowed, or a clock time such as '18:00 +1 d'."
        return options._all_of(
            click.option("--of", metavar=metavar, multiple=True, callback=options.listed, help=_FIGURES),
            options.targets(required=False),
            options.start,
            options.elapsed,
            click.option("--deadline", metavar="T", help=deadline),
            options.solving_with(*_SOLVING),
        )(run)

    return decorate

"""sojourn optimize"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

import click

from sojourn._cli import figure_options, options

if TYPE_CHECKING:
    from sojourn._cli.output import Output
    from sojourn._decisions.figures import Asked
    from sojourn._model import Model


@click.command(
    "optimize", short_help="The parameter values that are best for a figure, or just meet a target."
)
@options.model
@figure_options.vary("PATH=LOW..HIGH", "A parameter and its bounds. May be repeated.")
@click.option("--at-least", metavar="X", help="A target for the figure, as in 0.95 or 95%.")
@click.option("--at-most", metavar="X", help="A target for the figure, as in 30 or 2d.")
@click.option(
    "--goal",
    type=click.Choice(["min", "max"]),
    help="The lowest or the highest figure or, with a target, value of the parameter.",
)
@figure_options.figure()
@options.output
def command(
    model: Model,
    vary: dict[str, str],
    at_least: str | None,
    at_most: str | None,
    goal: Literal["min", "max"] | None,
    of: list[str],
    asked: Callable[[Model], Asked],
    output: Output,
) -> None:
    """The values, within bounds, that give the best figure or that just meet a target.

    When start_at is varied, the deadline keeps its place on the clock.
    """
    from sojourn._decisions import optimize

    output.show(
        optimize(model, vary, ",".join(of), goal=goal, at_least=at_least, at_most=at_most, **asked(model))
    )

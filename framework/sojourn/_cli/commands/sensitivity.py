"""sojourn sensitivity"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from sojourn._cli import figure_options, options

if TYPE_CHECKING:
    from sojourn._cli.output import Output
    from sojourn._decisions.figures import Asked
    from sojourn._model import Model


@click.command("sensitivity", short_help="Which parameters a figure depends on most.")
@options.model
@click.option(
    "--only",
    metavar="PATH",
    multiple=True,
    help="Only this parameter, those of this phase, or a pattern such as '*/failure_rate'. May be repeated.",
)
@figure_options.figure()
@options.output
def command(
    model: Model, only: tuple[str, ...], of: list[str], asked: Callable[[Model], Asked], output: Output
) -> None:
    """The derivative and the elasticity of a figure for every parameter, ranked and summed by phase."""
    from sojourn._decisions import sensitivity

    output.show(sensitivity(model, ",".join(of), only=only, **asked(model)))

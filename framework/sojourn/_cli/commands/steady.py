"""sojourn steady"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sojourn._cli import options

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._cli.output import Output
    from sojourn._model import Model


@click.command("steady", short_help="The long run: shares of time, availability and cost rate.")
@options.model
@options.start
@options.solving
@options.output
def command(model: Model, start: str | None, solving: Options, output: Output) -> None:
    """The long-run share of time and of steps in each state, the availability and the cost rate."""
    output.show(model.steady(start=start, **solving))

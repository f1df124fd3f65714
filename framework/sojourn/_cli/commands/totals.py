"""sojourn totals"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sojourn._cli import options

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._cli.output import Output
    from sojourn._model import Model


@click.command("totals", short_help="The cost, uptime and failures expected up to a time.")
@options.model
@options.times(required=True)
@options.start
@options.elapsed
@options.solving
@options.output
def command(
    model: Model, times: list[str], start: str | None, elapsed: str, solving: Options, output: Output
) -> None:
    """The expected uptime, number of failures and cost up to each of the times --at, in all and by phase."""
    from sojourn._report.redrawing import redrawn

    result = model.totals(times, start=start, elapsed=elapsed, **solving)
    output.show(redrawn(result, model, start, elapsed, solving) if output.pictures else result.document())

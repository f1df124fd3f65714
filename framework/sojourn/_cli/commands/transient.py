"""sojourn transient"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sojourn._cli import options

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._cli.output import Output
    from sojourn._model import Model


@click.command("transient", short_help="The chance of each state, and availability, over time.")
@options.model
@options.times(required=True)
@options.start
@options.elapsed
@click.option("--all-starts", is_flag=True, help="Add P_ij(t): the same from every state.")
@options.solving
@options.output
def command(
    model: Model,
    times: list[str],
    start: str | None,
    elapsed: str,
    all_starts: bool,
    solving: Options,
    output: Output,
) -> None:
    """The chance of each state and phase, and the availability, at the times --at."""
    from sojourn._present.combining import with_matrix
    from sojourn._report.redrawing import redrawn

    result = model.transient(times, start=start, elapsed=elapsed, **solving)
    document = redrawn(result, model, start, elapsed, solving) if output.pictures else result.document()
    if all_starts:
        rows = {state: model.transient(times, start=state, **solving) for state in result.probabilities}
        document = with_matrix(document, rows)
    output.show(document)

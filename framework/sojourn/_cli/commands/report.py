"""sojourn report"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sojourn._cli import options

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._cli.output import Output
    from sojourn._model import Model


@click.command("report", short_help="Every figure that applies to a model, most useful first.")
@options.model
@options.start
@options.elapsed
@options.deadline
@options.times()
@options.solving
@options.output
def command(
    model: Model,
    start: str | None,
    elapsed: str,
    deadline: str | None,
    times: list[str],
    solving: Options,
    output: Output,
) -> None:
    """How long a trip takes, how likely it is to arrive, the time to failure, availability and costs.

    MODEL is a model file, or the name of a shipped example. Without --at, times that suit it are chosen.
    """
    report = model.report(start=start, elapsed=elapsed, deadline=deadline, times=times, **solving)
    output.show(report.document(pictures=output.pictures))

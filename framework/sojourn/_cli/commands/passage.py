"""sojourn passage"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sojourn._cli import options
from sojourn._errors import InputError

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._cli.output import Output
    from sojourn._model import Model


@click.command("passage", short_help="The chance of reaching a state, and the time it takes.")
@options.model
@options.targets()
@options.start
@options.elapsed
@options.times()
@options.quantiles("Levels, as in 0.5,0.95.")
@click.option("--moments", metavar="N", type=click.IntRange(min=1), default=2, help="Moments up to order N.")
@options.deadline
@click.option("--visits", is_flag=True, help="Add the visits, time and cost on the way, by state and phase.")
@click.option("--all-starts", is_flag=True, help="The probability and the moments from every state.")
@options.solving
@options.output
def command(
    model: Model,
    to: tuple[str, ...],
    avoid: tuple[str, ...],
    start: str | None,
    elapsed: str,
    times: list[str],
    quantiles: list[float],
    moments: int,
    deadline: str | None,
    visits: bool,
    all_starts: bool,
    solving: Options,
    output: Output,
) -> None:
    """The time until the first entry to --to, unless --avoid is entered first.

    The curve tends to the chance of arriving. The mean, the standard deviation and the quantiles are those of
    the runs that arrive. `--from S --to S` is the return time.
    """
    from sojourn._present.combining import joined
    from sojourn._report.redrawing import redrawn

    ends = options.names(model, to), options.names(model, avoid)
    if all_starts:
        if start or elapsed != "0" or times or quantiles or deadline or visits:
            fix = "Leave out --from, --elapsed, --at, --quantiles, --deadline and --visits."
            raise InputError("this gives only the probability and the moments", fix=fix, key="--all-starts")
        output.show(model.passages(*ends, moments=moments, **solving))
        return
    result = model.passage(
        *ends,
        start=start,
        elapsed=elapsed,
        times=times,
        quantiles=quantiles,
        moments=moments,
        deadline=deadline,
        **solving,
    )
    document = redrawn(result, model, start, elapsed, solving) if output.pictures else result.document()
    if visits:
        document = joined(
            document,
            model.visits(*ends, start=start, elapsed=elapsed, deadline=deadline, **solving).document(),
        )
    output.show(document)

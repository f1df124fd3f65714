"""sojourn arrivals"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sojourn._cli import options
from sojourn._cli.log_options import table_options
from sojourn._cli.output import check_destination

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._cli.output import Output
    from sojourn._logs import Layout
    from sojourn._model import Model


@click.command("arrivals", short_help="When each of many shipments under way will arrive.")
@options.model
@click.argument("shipments", metavar="SHIPMENTS")
@options.targets(required=False)
@options.quantiles("Levels. [default: 0.5,0.95]")
@options.deadline
@table_options
@options.solving
@options.output
def command(
    model: Model,
    shipments: str,
    to: tuple[str, ...],
    avoid: tuple[str, ...],
    quantiles: list[float],
    deadline: str | None,
    layout: Layout,
    solving: Options,
    output: Output,
) -> None:
    """The chance of arriving, the time left and the chance of being on time, for each shipment.

    SHIPMENTS is a table (CSV, xlsx, Parquet or JSON) with the columns `state` and `elapsed`, and optionally
    `deadline`, counted from now. Other columns are carried through. Without --to, a shipment arrives at the
    end of the trip and is lost at a failure.
    """
    from sojourn._live import arrivals

    if output.path:
        check_destination(Path(output.path), [shipments])
    output.show(
        arrivals(
            model,
            shipments,
            to=options.names(model, to),
            avoid=options.names(model, avoid),
            quantiles=quantiles or (0.5, 0.95),
            deadline=model._time_allowed(deadline),
            layout=layout,
            **solving,
        )
    )

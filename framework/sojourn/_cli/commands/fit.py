"""sojourn fit"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sojourn._cli import console, options
from sojourn._cli.log_options import log_options
from sojourn._cli.output import Output, check_destination

if TYPE_CHECKING:
    from sojourn._logs import Layout
    from sojourn._solving import Options


def _status(name: str, meaning: str) -> options.Decorator:
    return click.option(f"--{name}", metavar="STATE,...", multiple=True, help=f"States that are {meaning}.")


@click.command("fit", short_help="Fit a model to a log.")
@click.argument("log")
@options.destination("Write the model to this file.")
@click.option(
    "--dist",
    metavar="NAME,...",
    multiple=True,
    help="The laws to choose from; 'empirical' keeps the data. By default all that can be fitted.",
)
@click.option(
    "--form",
    type=click.Choice(["race", "branch"]),
    help="Competing clocks, or a holding time for each destination. "
    "By default branch, and race for a log with a row for each possible move.",
)
@_status("failed", "out of service after a failure")
@_status("down", "out of service otherwise")
@_status("degraded", "in service, but impaired")
@click.option("--bootstrap", type=int, default=0, metavar="N", help="Give intervals from N resamples.")
@log_options
@options.solving_with("seed", "workers", "executor")
@options.summary
def command(
    log: str, path: Path | None, layout: Layout, solving: Options, output: Output, **asked: Any
) -> None:
    """Estimate a model from LOG, write it to the file given by -o, and print how well it fits.

    LOG has a row for each event, each stay or each trip; or a mean and a variance for each state.
    It may be CSV, TSV, xlsx, Parquet or JSON.
    """
    from sojourn._fit.fitting import Request, fit_log
    from sojourn._solving import settings_from

    if path:
        check_destination(path, [log])
    result = fit_log(log, layout, Request(**asked), settings_from(solving))
    if path:
        result.save(path)
    output.show(result)
    if not path and output.report.name == "text":
        console.say("No model file was written. Add -o FILE for one.")

"""sojourn simulate"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sojourn._cli import console, options
from sojourn._cli.output import Output, extension_of, refuse_foreign

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._model import Model


@click.command("simulate", short_help="Sample histories, as an event log.")
@options.model
@click.option("--runs", type=int, default=100, metavar="N", help="The number of histories. [default: 100]")
@click.option("--until", metavar="T", help="When observation ends. By default, at each history's end.")
@options.start
@options.elapsed
@options.solving_with("seed")
@click.option("--format", metavar="NAME", help="csv (the default), json, text, markdown or a plugin's.")
@options.destination()
def command(
    model: Model,
    runs: int,
    until: str | None,
    start: str | None,
    elapsed: str,
    solving: Options,
    format: str | None,
    path: Path | None,
) -> None:
    """Write sample histories with the columns id, state and time, which `sojourn fit` reads.

    A history that is cut off ends with a row that repeats its state. Where histories may never end and
    --until is not given, they are watched for about a hundred events.
    """
    from sojourn._document import Document, Number, Section, Table
    from sojourn._histories import simulate

    if not format:
        refuse_foreign(path)
    output = Output.chosen(format or (None if extension_of(path) in ("json", "md", "html") else "csv"), path)
    log = simulate(model, runs=runs, until=until, start=start, elapsed=elapsed, seed=solving.get("seed"))
    unit, sections = model.time_unit, []
    if output.report.name not in ("csv", "json"):
        rows = [(run, state, Number(time, unit)) for run, state, time in log.iter_rows()]
        sections.append(Section("Events", [Table(log.columns, rows)]))
    output.show(Document("Simulated histories", {"time_unit": unit, "rows": log.to_dicts()}, sections))
    if unit != "h" and output.report.name == "csv":
        console.say(f"Times are in {unit}: read this log with --time-unit {unit}.")

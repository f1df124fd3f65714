"""sojourn sweep"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sojourn._cli import console, figure_options, options
from sojourn._cli.log_options import table_options
from sojourn._cli.output import check_destination
from sojourn._errors import InputError

if TYPE_CHECKING:
    from sojourn._cli.output import Output
    from sojourn._decisions.figures import Asked
    from sojourn._logs.layout import Layout
    from sojourn._model import Model


@click.command("sweep", short_help="Figures over a grid or a table of parameter values.")
@options.model
@figure_options.vary(
    "PATH=VALUES", "A list such as 1,2,5, or a range such as 1..5/9 or 1e-6..1e-2/5log. Repeat it for a grid."
)
@click.option("--table", metavar="FILE", help="One point a row, with parameter paths as the headings.")
@click.option(
    "--checkpoint",
    metavar="FILE",
    help="Keep finished rows here, and continue from them. With -o, FILE.partial serves until the end.",
)
@figure_options.figure(several=True)
@table_options
@options.output
def command(
    model: Model,
    vary: dict[str, str],
    table: str | None,
    checkpoint: str | None,
    of: list[str],
    asked: Callable[[Model], Asked],
    layout: Layout,
    output: Output,
) -> None:
    """The figures at every combination of the values, as a tidy table or a plot.

    A point that fails is reported in its row. An interrupted sweep continues when the command is repeated.
    """
    from sojourn._decisions import sweep

    if output.path:
        check_destination(output.path, filter(None, (table, checkpoint)))
        if checkpoint and Path(checkpoint).resolve() == output.path.resolve():
            raise InputError("this is also the output", fix="Give it another name.", key="--checkpoint")
    rows = None
    if table:
        from sojourn._logs import read_table

        rows = read_table(table, layout)
    kept = Path(checkpoint) if checkpoint else _beside(output.path)
    try:
        result = sweep(model, vary, of, table=rows, checkpoint=kept, **asked(model))
    except KeyboardInterrupt:
        console.end_progress()
        if kept and kept.exists():
            console.say(f"The finished rows are in {kept}. Repeat the command to continue.")
        else:
            console.say("To keep the finished rows of a sweep, give -o or --checkpoint.")
        raise
    try:
        output.show(result)
    except click.exceptions.Exit:  # Written, with a tolerance missed.
        _discard(None if checkpoint else kept)
        raise
    _discard(None if checkpoint else kept)


def _beside(path: Path | None) -> Path | None:
    is_device = path and path.exists() and not path.is_file()
    return path.with_name(f"{path.name}.partial") if path and not is_device else None


def _discard(path: Path | None) -> None:
    if path:
        path.unlink(missing_ok=True)

"""sojourn plugins"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sojourn._cli import options

if TYPE_CHECKING:
    from sojourn._cli.output import Output


@click.command("plugins", short_help="List the installed plugins and where they came from.")
@options.output
def command(output: Output) -> None:
    """The distributions, blocks, solvers, report formats and executors that are installed."""
    from sojourn._present.listings import plugins_document

    output.show(plugins_document())

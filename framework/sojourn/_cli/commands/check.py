"""sojourn check"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sojourn._cli import options

if TYPE_CHECKING:
    from sojourn._cli.output import Output
    from sojourn._model import Model


@click.command("check", short_help="Validate a model and say what it composes to.")
@options.model
@options.output
def command(model: Model, output: Output) -> None:
    """Validate a model, and list its states and the parameters that --set can change. Nothing is solved."""
    from sojourn._present.models import model_document

    output.show(model_document(model, pictures=output.pictures))

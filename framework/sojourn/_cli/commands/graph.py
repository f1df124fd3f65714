"""sojourn graph"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sojourn._cli import options
from sojourn._cli.output import Output, extension_of, refuse_foreign, write

if TYPE_CHECKING:
    from sojourn._model import Model

_EXTENSIONS = {"dot": "dot", "gv": "dot", "mmd": "mermaid", "mermaid": "mermaid", "graphml": "graphml"}


@click.command("graph", short_help="The state graph as DOT, Mermaid or GraphML.")
@options.model
@click.option("--format", metavar="NAME", help="dot (the default), mermaid or graphml; html draws it.")
@options.destination()
def command(model: Model, format: str | None, path: Path | None) -> None:
    """The states and transitions that a model composes to, grouped by phase."""
    from sojourn import _registry
    from sojourn._errors import InputError, suggest
    from sojourn._present.graphs import WRITERS, export_graph
    from sojourn._present.models import model_document

    reports = _registry.available("report")
    extension = extension_of(path)
    if not format and extension not in reports:
        refuse_foreign(path)
    format = format or _EXTENSIONS.get(extension) or (extension if extension in reports else "dot")
    if format in WRITERS:
        write(export_graph(model, format), path)
    elif format in ("svg", "png"):
        fix = f"Use --format html, or pipe the DOT text to Graphviz: dot -T{format}."
        raise InputError(f"the graph is not drawn as {format}", fix=fix, key="--format")
    elif format in reports:
        output = Output.chosen(format, path)
        output.show(model_document(model, pictures=output.pictures))
    else:
        raise InputError(
            f"unknown format {format!r}", fix=suggest(format, [*WRITERS, *reports]), key="--format"
        )

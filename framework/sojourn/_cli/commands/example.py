"""sojourn example"""

from __future__ import annotations

from pathlib import Path

import click

from sojourn._cli import options
from sojourn._cli.output import Output, write
from sojourn._errors import InputError


@click.command("example", short_help="List the shipped examples, or write one out.")
@click.argument("name", required=False)
@click.option("--format", metavar="NAME", help="The format of the list.")
@options.destination("Write to this file instead of standard output.")
@click.option("--force", is_flag=True, help="Overwrite the file if it exists.")
def command(name: str | None, format: str | None, path: Path | None, force: bool) -> None:
    """Without NAME, list the shipped models and logs. With it, print that one, or write it with -o."""
    from sojourn._present.listings import example_file, examples_document

    if name is None:
        Output.chosen(format, path).show(examples_document())
        return
    text = example_file(name)
    if format not in (None, "text"):
        raise InputError("an example is written as it is", fix="Leave the format out.", key="--format")
    if path and path.is_file() and not force and path.read_bytes() not in (b"", text.encode()):
        raise InputError(
            "the file exists", fix="Add --force to overwrite it, or choose another.", file=str(path)
        )
    write(text, path)

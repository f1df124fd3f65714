"""The command `sojourn-prism`."""

from __future__ import annotations

import sys

import click

import sojourn

from ._approximate import DEFAULT_PHASES
from ._prism import to_prism


@click.command()
@click.argument("model")
@click.option("-o", "--output", default="-", metavar="FILE", help="Write here, not to standard output.")
@click.option(
    "--phases", default=DEFAULT_PHASES, show_default=True, help="For each law that is approximated."
)
def main(model: str, output: str, phases: int) -> None:
    """Write the model file MODEL as a continuous-time Markov chain in the PRISM language."""
    try:
        export = to_prism(sojourn.load(model), phases)
        with click.open_file(output, "w", atomic=True) as file:
            file.write(export.text)
    except (sojourn.InputError, OSError) as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
    for state, off in export.errors.items():
        click.echo(f"note: {state} is approximate: its CDFs are within {off:.3g}", err=True)

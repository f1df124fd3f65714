"""sojourn new-plugin"""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from sojourn._cli import options
from sojourn._cli.output import Output


@click.command("new-plugin", short_help="Start a plugin package, with tests.")
@click.argument("name")
@click.option(
    "--kind",
    type=click.Choice(["distribution", "block", "solver", "report", "executor"]),
    required=True,
    help="What the plugin provides.",
)
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Where to write the package. [default: sojourn-NAME]",
)
@click.option(
    "--sojourn",
    "source",
    metavar="PATH_OR_URL",
    help="Where its tox.ini gets sojourn. By default, where this copy was installed from.",
)
@options.summary
def command(name: str, kind: str, folder: Path | None, source: str | None, output: Output) -> None:
    """Write a package with a small working plugin called NAME, its tests and a tox.ini."""
    from sojourn._document import Document, Figures, Section, Table
    from sojourn._scaffold import write_plugin

    files = write_plugin(name, kind, folder, source)
    written = files[0].parent
    # pip would take a bare folder name for a package on an index.
    where = shlex.quote(str(written) if written.is_absolute() else f"./{written}")
    steps = Figures([("Install it", f"pip install -e {where}"), ("Test it", f"tox -c {where}")])
    sections = [Section("", [Table(["written"], [[str(path)] for path in files])]), Section("Next", [steps])]
    output.show(Document(f"A new {kind}", {"folder": str(written), "files": list(map(str, files))}, sections))

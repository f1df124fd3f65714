"""sojourn compare"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from sojourn._cli import figure_options, options
from sojourn._cli.output import check_destination

if TYPE_CHECKING:
    from sojourn._cli.output import Output
    from sojourn._decisions.figures import Asked
    from sojourn._model import Model


@click.command("compare", short_help="Models side by side, with their curves on one plot.")
@click.argument("sources", metavar="MODEL MODEL...", nargs=-1, required=True)
@options.changes
@click.option(
    "--time-unit", metavar="UNIT", help="Of all times, given and shown. By default the first model's."
)
@figure_options.figure(several=True)
@options.output
def command(
    sources: tuple[str, ...],
    changes: dict[str, Any],
    time_unit: str | None,
    of: list[str],
    asked: Callable[[Model], Asked],
    output: Output,
) -> None:
    """The same figures for each model, in one time unit. --set changes every model that has the path."""
    from sojourn._decisions import compare

    if output.path:
        check_destination(output.path, sources)
    models = [options.load_model(source) for source in sources]
    models = _changed(models, changes)
    result = compare(models, of, time_unit=time_unit, **asked(models[0]))
    output.show(result.document(pictures=output.pictures))


def _changed(models: list[Model], changes: dict[str, Any]) -> list[Model]:
    from sojourn._decisions.ranges import has_path

    for model in models:
        _ = model.process  # A changed model no longer warns of its doubts.
    strays = {path for path in changes if not any(has_path(model, path) for model in models)}
    return [
        model.with_values({path: x for path, x in changes.items() if path in strays or has_path(model, path)})
        for model in models
    ]

"""The arguments and options that commands share. Each decorator says what it passes to the command.

@click.command()
@options.model
@options.solving
@options.output
def command(model: Model, solving: Options, output: Output) -> None:
    output.show(model.steady(**solving))
"""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from sojourn._cli import console
from sojourn._cli.output import Output, check_destination
from sojourn._errors import InputError, located, suggest

if TYPE_CHECKING:
    from sojourn._model import Model

Command: TypeAlias = Callable[..., Any]
Decorator: TypeAlias = Callable[[Command], Command]

_ASSIGNMENT = re.compile(r"""(.+?)\s*=\s*(?=\S)([^={\["']*(?:[{\["'].*)?)""", re.DOTALL)
"""A name may hold an equals sign, and a value may within its brackets or quotes."""


def all_of(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def listed(_context: click.Context, parameter: click.Parameter, texts: Iterable[str]) -> list[str]:
    """Callback for a repeatable option whose values are separated by commas."""
    items = [item.strip() for text in texts for item in text.split(",") if item.strip()]
    if texts and not items:
        raise InputError("the list is empty", fix="Separate its values by commas.", key=parameter.opts[0])
    return items


def assignments(_context: click.Context, parameter: click.Parameter, texts: Iterable[str]) -> dict[str, str]:
    """Callback for a repeatable PATH=VALUE."""
    found = {}
    for text in texts:
        match = _ASSIGNMENT.fullmatch(text.strip())
        if not match:
            flag = parameter.opts[0]
            fix = f"Write it as in {flag} lorry/duration={'7' if flag == '--set' else '5..8'}."
            raise InputError(f"{text!r} is not {parameter.metavar}", fix=fix, key=flag)
        if match[1] in found and parameter.name != "changes":
            fix = "Give all its values at once."
            raise InputError(f"{match[1]} is given twice", fix=fix, key=parameter.opts[0])
        found[match[1]] = match[2]
    return found


changes: Decorator = click.option(
    "--set",
    "changes",
    metavar="PATH=VALUE",
    multiple=True,
    callback=assignments,
    help="Change a parameter, as in lorry/duration=7. May be repeated.",
)
"""Passes `changes`, path → text."""


def load_model(source: str, changes: Mapping[str, Any] | None = None) -> Model:
    """The model in a file or, where there is no such file, the shipped example of that name."""
    from sojourn import _files

    is_file = os.path.exists(source) and not os.path.isdir(source)
    examples = {} if is_file else _files.example_names()
    if source in examples:
        loaded = _files.example(source)
    elif (
        not os.path.exists(source) and "." not in source and (fix := suggest(source, examples)).endswith("?")
    ):
        raise InputError("there is no such file or example", fix=fix, file=source)
    else:
        loaded = _files.load(source)
    with located(file=source):
        return loaded.with_values(changes) if changes else loaded


def _as_flag(key: str) -> str:
    """The flag that the user gave for an argument of the Python API, such as --at for `times`."""
    context = click.get_current_context()
    for option in context.command.params:
        given = context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
        if given and isinstance(option, click.Option) and key in (option.name, option.opts[-1][2:]):
            return option.opts[-1]
    return key


def model(command: Command) -> Command:
    """MODEL and --set. Passes `model`, loaded. Errors that name no file get the model's."""

    @functools.wraps(command)
    def run(*, source: str, changes: dict[str, Any], **others: Any) -> Any:
        if path := click.get_current_context().params.get("path"):
            check_destination(Path(path), [source])
        loaded = load_model(source, changes)
        try:
            with located(file=source):
                return command(model=loaded, **others)
        except InputError as error:
            if error.file == source:
                error.key = _as_flag(error.key)
            raise

    return all_of(click.argument("source", metavar="MODEL"), changes)(run)


_SOLVING: dict[str, dict[str, Any]] = {
    "solver": {"metavar": "NAME", "help": "The solver to use. By default the best that can answer."},
    "tolerance": {
        "type": float,
        "metavar": "E",
        "help": "The absolute error allowed in probabilities. [default: 1e-6; simulated, 0.005]",
    },
    "seed": {"type": click.IntRange(min=0), "metavar": "N", "help": "Makes random results repeatable."},
    "verify": {"is_flag": True, "help": "Solve again by an independent method and show the difference."},
    "budget": {"type": float, "metavar": "SECONDS", "help": "Stop refining an answer after this long."},
    "workers": {"type": click.IntRange(min=1), "metavar": "N", "help": "Processes for parallel work."},
    "executor": {"metavar": "NAME[=ADDRESS]", "help": "The executor plugin that runs parallel work."},
}


def solving_with(*names: str) -> Decorator:
    """Only the named options of `solving`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**others: Any) -> Any:
            given = {name: others.pop(name) for name in names} | {"progress": console.progress()}
            chosen = {
                name: value for name, value in given.items() if value is not None and value is not False
            }
            return command(solving=chosen, **others)

        return all_of(*(click.option(f"--{name}", **_SOLVING[name]) for name in names))(run)

    return decorate


solving = solving_with(*_SOLVING)
"""Passes `solving`: the Options that were given, with `progress` on a terminal."""

start: Decorator = click.option("--from", "start", metavar="STATE", help="Start in this state or phase.")
"""Passes `start`."""

elapsed: Decorator = click.option(
    "--elapsed", metavar="T", default="0", help="The time already spent in the state given by --from."
)
"""Passes `elapsed`, as text."""

deadline: Decorator = click.option(
    "--deadline", metavar="T", help="The time allowed, or a clock time such as '18:00 +1 d'."
)
"""Passes `deadline`, as text or None."""


def times(*, required: bool = False) -> Decorator:
    """--at. Passes `times`, a list of texts."""
    help = "Times, in the model's unit or with their own, as in 12,36,2d."
    return click.option(
        "--at", "times", metavar="T,...", multiple=True, required=required, callback=listed, help=help
    )


def _levels(context: click.Context, parameter: click.Parameter, texts: Iterable[str]) -> list[float]:
    from sojourn._fields import PROBABILITY

    levels = listed(context, parameter, texts)
    with located("--quantiles"):
        return [PROBABILITY.read(level) for level in levels]


def quantiles(help: str) -> Decorator:
    """Passes `quantiles`, a list of levels."""
    return click.option("--quantiles", metavar="P,...", multiple=True, callback=_levels, help=help)


def targets(*, required: bool = True) -> Decorator:
    """--to and --avoid. Passes `to` and `avoid`, which `names` splits."""
    return all_of(
        click.option(
            "--to", metavar="X,...", multiple=True, required=required, help="States, phases, done or failed."
        ),
        click.option("--avoid", metavar="Y,...", multiple=True, help="What must not be entered first."),
    )


def names(model: Model, texts: Iterable[str]) -> list[str]:
    """Split lists of states and phases at their commas, except where a comma is part of a name."""
    known = model.process.index.keys() | model.process.phases.keys()
    found = []
    for text in texts:
        pieces = text.split(",")
        while pieces:
            joined = ((count, ",".join(pieces[:count])) for count in range(len(pieces), 0, -1))
            matches = ((n, name) for n, whole in joined for name in (whole, whole.strip()) if name in known)
            count, name = next(matches, (1, pieces[0].strip()))
            found.append(name)
            del pieces[:count]
    return found


def _destination(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Path | None:
    if text is None or text == "-":
        return None
    check_destination(Path(text))
    return Path(text)


def destination(
    help: str = "Write to this file. Without --format, its extension picks the format.",
) -> Decorator:
    """-o alone. Passes `path`, a Path whose folder exists, or None."""
    return click.option("-o", "--output", "path", metavar="FILE", callback=_destination, help=help)


def _known_format(_context: click.Context, _parameter: click.Parameter, format: str | None) -> str | None:
    if format is not None:
        Output.chosen(format, None)  # Refused before any model is read.
    return format


def _format(*, to_file: bool) -> Decorator:
    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(*, format: str | None, **others: Any) -> Any:
            return command(output=Output.chosen(format, others.pop("path") if to_file else None), **others)

        help = "text (the default), json, csv, markdown, html, svg, png or a plugin's."
        return click.option("--format", metavar="NAME", callback=_known_format, help=help)(run)

    return decorate


output = all_of(_format(to_file=True), destination())
"""--format and -o. Passes `output`, an Output."""

summary = _format(to_file=False)
"""--format alone, for commands whose -o is not the report. Passes `output`, which goes to standard output."""

"""From a model file to a Model."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from sojourn import _registry
from sojourn._blocks import Block, Phase, Route, States
from sojourn._blocks.sharing import too_deep
from sojourn._blocks.tables import as_table, expected, replaced
from sojourn._compose import building
from sojourn._errors import InputError, located, suggest
from sojourn._files import including
from sojourn._files.text import decode, read_bytes, too_large
from sojourn._laws.reading import construct, keys_of, sharing_laws
from sojourn._limits import MAX_FILE_BYTES, MAX_LEVELS, MAX_STATES
from sojourn._model import Model
from sojourn._units import unit_named

FORMAT = 1
MODEL_KEYS = tuple(key for key in keys_of(Model) if key != "block")
PHASE_KEYS = tuple(key for key in keys_of(Phase) if key != "block")
_BLOCK_KEYS = ("block", "file", *keys_of(States), *keys_of(Route))
_ENDLESS_KEY = re.compile(
    r"""[\n{,][ \t[]*+(?:(?:[\w-]++|"[^"\n]{0,999}+"|'[^'\n]{0,999}+')[ \t]*+\.[ \t]*+){400}"""
)


def load(path: str | os.PathLike[str]) -> Model:
    """Read and check a model file."""
    return _composed(read_model(Path(path)))


def loads(text: str) -> Model:
    """Read and check the text of a model file. Files that it names are relative to the current folder."""
    with _reading():
        document = _parse(text)
    return from_document(document)


def from_document(document: Mapping[str, Any]) -> Model:
    """The checked model of a file's parsed tables."""
    with _reading(), including.inside(None):
        return _composed(_model(document))


def read_model(path: Path) -> Model:
    """A file's model, not yet composed."""
    with located(file=str(path)), _reading():
        text = decode(read_bytes(path))
        with including.inside(path):
            return replaced(_model(_parse(text)), _file=str(path))


def _composed(model: Model) -> Model:
    with located(file=model._file), _reading():
        _ = model.process
    return model


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with building():
            yield
    except RecursionError:
        raise InputError("tables or lists are nested too deeply", fix="Flatten some of them.") from None


def _parse(text: str) -> dict[str, Any]:
    if len(text) > MAX_FILE_BYTES:
        raise too_large()
    text = (
        re.sub(r"\r+\n?", "\n", text.removeprefix("\ufeff")) if "\r" in text else text.removeprefix("\ufeff")
    )
    # The parser takes quadratic time over the first of these, and Python cannot print the second.
    if _ENDLESS_KEY.search(f"\n{text}"):
        raise InputError("a key has hundreds of parts", fix="Flatten its tables.")
    if re.search(r"0[xob][0-9a-fA-F_]{1000}", text):
        raise InputError("a number has a thousand digits", fix="Write it as in 1.5e10.")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise _not_toml(str(error), text) from None


def _not_toml(message: str, text: str) -> InputError:
    where = re.search(r" \(at line (\d+), column \d+\)", message)
    if not where:
        return InputError(f"not valid TOML: {message:.200}", fix="Check that brackets and quotes are closed.")
    line = text.split("\n")[int(where[1]) - 1].strip()
    fixes = (
        (r"[“”„‘’]", 'Use straight quotes: ".'),
        (r"\u00a0", "Replace the no-break space with a plain one."),
        (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point, as in 6.5."),
        (r"=\s*[-+]?\.\d", "Write a digit before the decimal point, as in 0.5."),
        (r"=\s*[\d.]+(\s*/\s*|\s*)[a-df-zA-Z]|=\s*\d+:\d", 'Put it in quotes, as in "90 min" or "13:30".'),
        (r"=\s*(True|False)\b", "Write true and false in lower case."),
        (r"^[^=\"']*[^\x00-\x7f]", 'Put a name with such letters in quotes, as in [states."Łódź"].'),
        (r"=\s*(?!true|false|inf|nan)[^\W\d]", 'Put names and words in quotes, as in to = "done".'),
    )
    fix = next((fix for pattern, fix in fixes if re.search(pattern, line[:300])), "Write `key = value`.")
    if re.search("twice|overwrite|Duplicate|redefine|immutable", message):
        fix = "Give each key and each table once."
    cause = message.replace(where[0], "")
    return InputError(f"not valid TOML ({cause:.200}): {line!r:.100}", key=f"line {where[1]}", fix=fix)


def _check_format(version: object) -> None:
    with located("format"):
        if type(version) is not int or version < 1:
            raise expected("a format's number", version, f"format = {FORMAT}")
        if version > FORMAT:
            raise InputError(
                f"the file is in a later format than this sojourn reads, which is {FORMAT}",
                fix="Upgrade sojourn.",
            )


@contextmanager
def _misplaced_keys() -> Iterator[None]:
    """In TOML, a key that is added at the end of a file lands in its last table."""
    try:
        yield
    except InputError as error:
        table, _, key = error.key.rpartition(".")
        if error.cause == "unknown key" and table and key in ("format", "route", "start", *MODEL_KEYS):
            error.fix = f"If it is the model's `{key}`, move it above the first [table]."
        raise


@sharing_laws()
@_misplaced_keys()
def _model(document: Mapping[str, Any]) -> Model:
    table = dict(document)
    _check_format(table.pop("format", FORMAT))
    own = {key: table.pop(key) for key in MODEL_KEYS if key in table}
    with located("time_unit"):
        unit = unit_named(own.get("time_unit", "h"))
    with located("blocks"):
        definitions = as_table(own.pop("blocks", {}), "[blocks.gate.states.queue]")
    reader, blocks = BlockReader(definitions, unit), {}
    for name, definition in definitions.items():
        with located(f"blocks.{name:.60}"):
            blocks[name] = reader.definition(definition)
    return Model(reader.definition(table, ("format", *MODEL_KEYS)), blocks=blocks, **own)


@attrs.frozen
class BlockReader:
    """Reads blocks for a model with these named blocks and this unit."""

    named: Collection[str]
    unit: str

    def definition(self, table: object, other_keys: Collection[str] = (), level: int = 0) -> Block:
        block = self.block(table, other_keys, level)
        if isinstance(block, str):
            raise InputError(
                f"only a phase can name the block {block!r}: a block cannot be another, or be inside itself",
                key="block",
                fix=f'Write a route with a phase that says block = "{block}".',
            )
        return block

    def block(self, value: object, other_keys: Collection[str] = (), level: int = 0) -> Block | str:
        if level > MAX_LEVELS:
            raise too_deep()
        table = dict(as_table(value, '{ block = "road", duration = 5 }'))
        if "block" in table:
            return self._by_name(table, other_keys, level)
        if "file" in table:
            return including.included_block(table, self.unit, other_keys)
        if "states" in table and ("route" in table or "phases" in table):
            raise InputError(
                "states and a route contradict each other", fix="Put the states in a phase's block."
            )
        if "states" in table:
            if isinstance(table["states"], Mapping) and len(table["states"]) > MAX_STATES:
                raise InputError(f"there are more than {MAX_STATES:,} states", key="states", fix="Use fewer.")
            return construct(States, table, *other_keys)  # type: ignore[no-any-return]
        if "phases" in table:
            return self._route(table, other_keys, level)
        for key in table:
            fix = suggest(key, [*_BLOCK_KEYS, *other_keys])
            if key not in _BLOCK_KEYS and fix.startswith("Did"):
                raise InputError("unknown key", key=f"{key:.60}", fix=fix)
        if "route" in table:
            raise InputError(
                "this key is missing", key="phases", fix="Add [phases.NAME] for each name in `route`."
            )
        raise InputError(
            "there is no `block`, `states` or `route`",
            fix='Name a block, as in block = "road"; or add [states.NAME]; or `route` and [phases.NAME].',
        )

    def _by_name(self, table: dict[str, Any], other_keys: Collection[str], level: int) -> Block | str:
        name = table.pop("block")
        offered = _registry.available("block") if isinstance(name, str) else {}
        if isinstance(name, str) and name in offered and (table or name not in self.named):
            return construct(offered[name], table, "block", *other_keys)  # type: ignore[no-any-return]
        if not isinstance(name, Mapping) and not (isinstance(name, str) and name in self.named):
            fix = suggest(name, [*self.named, *_registry.available("block")])
            raise InputError(f"unknown block {name!r:.60}", key="block", fix=fix)
        for key in table:
            fix = f"A block of your own takes no parameters. {suggest(key, other_keys)}"
            raise InputError("unknown key", key=f"{key:.60}", fix=fix.strip())
        if isinstance(name, str):
            return name
        with located("block"):
            return self.definition(name, (), level)

    def _route(self, table: dict[str, Any], other_keys: Collection[str], level: int) -> Route:
        with located("phases"):
            listed = as_table(table["phases"], "[phases.lorry]")
        table["phases"] = {}
        for name, phase in listed.items():
            with located(f"phases.{name:.60}"):
                table["phases"][name] = self.phase(phase, level + 1)
        route: Route = construct(Route, table, *other_keys)
        if "route" not in table:
            raise InputError(
                "this key is missing", key="route", fix='List the phases in order, as in ["a", "b"].'
            )
        return route

    def phase(self, value: object, level: int = 0) -> Phase:
        table = dict(as_table(value, '{ block = "road", duration = 5 }'))
        own = {key: table.pop(key) for key in PHASE_KEYS if key in table}
        return Phase(self.block(table, PHASE_KEYS, level), **own)

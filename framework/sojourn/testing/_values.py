"""What laws and blocks share: they are frozen values that a model file can spell."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sojourn._errors import InputError
from sojourn._files import loads
from sojourn._model import Model
from sojourn.testing._expect import expect


def pickles(value: object) -> None:
    """Workers get it by pickle, and equal ones are solved once."""
    copy = pickle.loads(pickle.dumps(value))
    expect(copy == value, "a pickled copy is not equal. Decorate the class with @attrs.frozen")


def expect_same_from_file(model: Model) -> None:
    text = model.dumps()
    expect(loads(text) == model, f"this file does not load as the model that wrote it:\n{text}")


def expect_refusals(table: Mapping[str, Any], use: Callable[[Any], object]) -> None:
    """`use` reads a file's table, and raises AssertionError if what it read makes no sense."""
    trials = [("an unknown key", {**table, "no_such_key": 1}, True), *_spoiled(table, "")]
    for what, spoiled, senseless in trials:
        try:
            use(spoiled)
        except InputError:
            continue
        except Exception as error:
            raise AssertionError(
                f"{what} is not refused with an InputError, and leads to {type(error).__name__}: {error}. "
                "Annotate the field with a type such as PositiveTime, or refuse the value in check()"
            ) from error
        expect(not senseless, f"{what} is accepted. Annotate the field with a type such as PositiveTime")


def _spoiled(value: Any, path: str) -> Iterator[tuple[str, Any, bool]]:
    """Copies with one number changed, and whether no parameter at all could take the new value."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            for what, bad, senseless in _spoiled(item, f"{path}.{key}".lstrip(".")):
                yield what, {**value, key: bad}, senseless
    elif isinstance(value, list | tuple) and value:
        yield f"{path} = []", [], False
        for what, bad, senseless in _spoiled(value[0], f"{path}.0"):
            yield what, [bad, *value[1:]], senseless
    elif _is_number(value):
        yield from ((f"{path} = {bad!r}", bad, True) for bad in (math.nan, -math.inf, "many"))
        yield from ((f"{path} = {bad!r}", bad, False) for bad in (-1.5, 0, 1.5))


def _is_number(value: object) -> bool:
    """Times and rates with their own unit count."""
    if isinstance(value, str):
        return value[:1].isdigit() and not value.isidentifier() and ":" not in value
    return isinstance(value, int | float) and not isinstance(value, bool)

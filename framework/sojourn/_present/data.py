"""A document's data as built-in types, and as one tidy table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

_NOT_CURVES = {"moments", "to", "avoid"}


def plain(value: Any, number: Callable[[float], object] = float) -> Any:
    """The value as dicts, lists, text and numbers. Each float goes through `number`."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return number(float(value))
    if isinstance(value, Mapping):
        return {str(key): plain(item, number) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, number) for item in value]
    return value if value is None or isinstance(value, int | str) else str(value)


def strict(value: float) -> float | str | None:
    """A float as strict JSON holds it."""
    return None if math.isnan(value) else str(value) if math.isinf(value) else value


def own_rows(data: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The table that the data keeps under `rows`, if it does."""
    records = plain(data.get("rows"))
    return records if isinstance(records, list) and all(isinstance(row, dict) for row in records) else []


def tidy(data: Mapping[str, Any]) -> tuple[list[str], list[list[Any]]]:
    """Column names and rows: the data's own table, or else one figure a row."""
    if records := own_rows(data):
        columns = list(dict.fromkeys(key for record in records for key in record))
        return columns, [[record.get(column) for column in columns] for record in records]
    return ["section", "figure", "name", "time", "value"], list(_figures(plain(data), ""))


def _figures(result: dict[str, Any], section: str) -> Iterator[list[Any]]:
    times = result.get("times")
    for key, value in result.items():
        if isinstance(value, dict) and key != "verification" and isinstance(value.get("solver"), str):
            yield from _figures(value, f"{section}.{key}".lstrip("."))
        elif key != "times":
            on_times = times if isinstance(times, list) and key not in _NOT_CURVES else []
            for path, time, item in _leaves(value, [key], on_times):
                figure, name = (".".join(path[:-1]), path[-1]) if path[1:] else (key, None)
                yield [section or None, figure, name, time, item]


def _leaves(value: Any, path: list[str], times: list[Any]) -> Iterator[tuple[list[str], Any, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, [*path, key], times)
    elif not isinstance(value, list):
        yield path, None, value
    elif len(value) == len(times) and not (path[0] == "half_widths" and path[-1] in ("moments", "quantiles")):
        yield from ((path, time, item) for time, item in zip(times, value, strict=True))
    else:
        for number, item in enumerate(value, 1):
            yield from _leaves(item, [*path, str(number)], times)

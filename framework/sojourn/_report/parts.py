"""Pieces that several chapters use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from sojourn._document import Cell, Number, Part, Table
from sojourn._present import accuracy
from sojourn._present.digits import brief, cell_text
from sojourn._process import Process
from sojourn._results import Result
from sojourn._units import convert

_MOST_ROWS = 15
_LARGER_UNITS = (("y", "years"), ("d", "days"), ("h", "hours"))


def short(number: Number, digits: int = 4) -> Number:
    return number if number.value is None else brief(number.value, number.unit, number.error, digits)


def short_figure(result: Result, field: str, unit: str, *keys: str) -> Number:
    return short(accuracy.figure(result, field, unit, *keys))


def spoken(time: Number) -> str:
    """A time for a sentence, also in a larger unit where that is easier to grasp."""
    text = cell_text(short(time, 3))
    for unit, name in _LARGER_UNITS:
        value = convert(time.value or 0.0, time.unit, unit)
        if unit == time.unit:
            break
        if 2 <= value < float("inf"):
            larger = brief(value, name, convert(time.error, time.unit, unit), 2)
            return f"{text} (about {cell_text(larger)})"
    return text


def one_in(chance: float) -> str:
    return f"1 in {cell_text(Number(round(float(f'{1 / chance:.2g}'))))}"


def largest(
    columns: Sequence[str],
    sizes: Mapping[str, float],
    row: Callable[[str], Iterable[Cell]],
    caption: str = "",
) -> list[Part]:
    """A table with a row for each name, in their own order, or for the largest of too many."""
    names = list(sizes)
    if len(names) > _MOST_ROWS:
        names = sorted(names, key=lambda name: -sizes[name])[:_MOST_ROWS]
        caption = f"{caption} (the largest" if caption else "(The largest"
        caption = f"{caption} {_MOST_ROWS} of {len(sizes):,})"
    return [Table(columns, [[name, *row(name)] for name in names], caption)] if names else []


def places(process: Process) -> dict[str, list[int]]:
    """The model cut into parts that do not overlap: its outer phases if it has several, else its states."""
    outer = {path: states for path, states in process.members.items() if "/" not in path}
    if len(outer) > 1:
        return outer
    return {state: [number] for number, state in enumerate(process.states) if process.rules[number]}


def roughness(sketch: Result) -> list[Part]:
    """A note on a drawn curve whose error the eye could see."""
    if accuracy.simulated(sketch) or sketch.error > 10 * sketch.tolerance:
        how = "simulated, and " if accuracy.simulated(sketch) else ""
        return [f"The drawn curves are {how}good to ± {accuracy.error_text(100 * sketch.error)} %."]
    return []

"""The last step for every shape: from coded stays to Stays."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from sojourn._errors import InputError
from sojourn._logs import names
from sojourn._logs.stays import CENSORED, Shape, Stays
from sojourn._logs.table import Table, counted, listed
from sojourn._types import Bools, Floats, Ints

MOST_STATES = 2000

Indices = NDArray[np.signedinteger[Any]]


@attrs.frozen(eq=False)
class Draft:
    """Stays in their final order. `index` is the position in the table of each one's first row."""

    entity: Indices
    source: Indices
    target: Indices
    duration: Floats
    index: Indices

    def take(self, which: Bools | Ints) -> Draft:
        return Draft(*(values[which] for values in attrs.astuple(self, recurse=False)))


def same_as_previous(*columns: np.ndarray) -> Bools:
    same = np.zeros(len(columns[0]), dtype=bool)
    same[1:] = np.logical_and.reduce([column[1:] == column[:-1] for column in columns])
    return same


def note_rows(table: Table, index: Indices, sentence: str, noun: str, plural: str = "") -> None:
    """Note `sentence` unless `index` is empty. Its `{}` stands for how many there are, and on which rows."""
    if index.size:
        table.note(
            sentence.replace("{}", f"{counted(index.size, noun, plural)} ({listed(table.rows[index])})", 1)
        )


def finish(
    table: Table, draft: Draft, states: list[str], unit: str, shape: Shape, *, linked: bool = True
) -> Stays:
    if not draft.source.size:
        cause = (
            "no stay is left after skipping the bad rows"
            if table.bad.any()
            else "the log holds no whole stay"
        )
        raise InputError(cause, fix=" ".join([*table.notes, "Check that the columns are the right ones."]))
    seen = np.zeros(len(states) + 1, dtype=bool)
    seen[draft.source] = seen[draft.target] = True
    used = np.flatnonzero(seen[:-1]).tolist()
    if len(used) > MOST_STATES:
        cause = f"there are {len(used):,} different states, and a log may have {MOST_STATES:,}"
        raise InputError(cause, fix="Check that --state, or --from and --to, name the right columns.")
    if shape != "trips":
        used.sort(key=lambda code: names.natural_order(states[code]))
    recoded = np.full(len(states) + 1, CENSORED)
    recoded[used] = np.arange(len(used))
    legal = names.legal(table, [states[code] for code in used])
    step = resolution(draft.duration[draft.target != CENSORED])
    begins = ~same_as_previous(draft.entity)
    begins[0] = False
    return Stays(
        entity=np.cumsum(begins),
        source=recoded[draft.source],
        target=recoded[draft.target],
        duration=np.abs(draft.duration, out=draft.duration),  # No negative zero.
        row=table.rows[draft.index],
        states=legal,
        time_unit=unit,
        shape=shape,
        linked=linked,
        resolution=step,
        skipped=int(table.bad.sum()),
        notes=tuple(table.notes),
    )


def resolution(durations: Floats) -> float:
    """The longest step of which all durations are whole multiples, or 0. It scales with the time unit."""
    values = np.unique(durations)
    values = values[values > 0]
    if not values.size or values[-1] / 1e9 > values[0]:
        return 0.0
    ratios, parts = values / values[0], 1
    while parts * ratios[-1] < 1e9:
        steps = ratios * parts
        off = np.abs(steps - np.round(steps)) > 1e-11 * steps
        if not off.any():
            return float(f"{values[0] / parts:.15g}")
        finer = Fraction(float(steps[off.argmax()])).limit_denominator(100_000)
        if finer.denominator == 1 or abs(finer - steps[off.argmax()]) > 1e-11 * finer:
            break
        parts *= finer.denominator
    return 0.0

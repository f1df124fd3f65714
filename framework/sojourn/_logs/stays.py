"""What every shape of log is read into."""

from __future__ import annotations

from typing import Literal

import attrs

from sojourn._types import Floats, Ints

CENSORED = -1

Shape = Literal["events", "stays", "moves", "trips"]


@attrs.frozen(kw_only=True, eq=False)
class Stays:
    """One item a stay, ordered by entity and then by time. There is at least one."""

    entity: Ints
    """0, 1, 2, ... with no gaps."""
    source: Ints
    """Index into `states`."""
    target: Ints
    """Index into `states`, or CENSORED. It may equal `source`."""
    duration: Floats
    """In `time_unit`; finite, and 0 or more."""
    row: Ints
    """The file's row on which the stay begins."""
    states: tuple[str, ...]
    """Legal names for a model. A state that is no stay's source absorbs."""
    time_unit: str
    shape: Shape
    """The shape "moves" is one row per possible move, with a status."""
    linked: bool
    """Whether an entity's stays are a history. If not, the log names no entities and each stay is its own."""
    resolution: float
    """The step to which durations seem rounded, or 0."""
    skipped: int = 0
    """How many bad rows were skipped."""
    notes: tuple[str, ...]
    """Sentences for the user: the columns taken, and what was assumed, merged or skipped."""

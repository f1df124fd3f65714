"""Event rules: how long a stay lasts and with which outcome it ends.

A rule numbers its outcomes and knows no destinations, so equal states share one rule and one kernel.
The state graph's edges say where each outcome leads.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs

from sojourn._laws.base import Law


@attrs.frozen(cache_hash=True)
class Race:
    """Independent clocks start on entry. Outcome k: clock k rings first; a tie goes to the lower k.

    A clock that is None never rings. A plain waiting time is a race of one.
    """

    clocks: tuple[Law | None, ...]


@attrs.frozen(cache_hash=True)
class Choice:
    """Outcome k is drawn on entry, and the stay then follows `laws[k]`."""

    probabilities: tuple[float, ...]
    laws: tuple[Law, ...]


@attrs.frozen(cache_hash=True)
class ByTime:
    """Outcome k: the stay is at most `limits[k]` and above the limit before. The last has no limit."""

    law: Law
    limits: tuple[float, ...]


@attrs.frozen(cache_hash=True)
class ByFunction:
    """After a stay of t, outcome k has the chance `chances[k](t)`. The functions take and return arrays."""

    law: Law
    chances: tuple[Callable[..., object], ...]


@attrs.frozen(cache_hash=True)
class Resumable:
    """The `moving` state of a leg that keeps its progress. Outcomes: 0 done, 1 disrupted, 2 failed.

    Outcome 1 leads to one state whose rule is Race((recovery, failure)), and whose outcome 0 leads back.
    On that return `duration` and `failure` carry on where they stopped, and `disruption` starts afresh.
    Any other entry starts all three afresh.
    """

    duration: Law
    disruption: Law
    failure: Law | None


@attrs.frozen(cache_hash=True)
class Departure:
    """The wait for a timetabled departure. There is one outcome.

    Departures are at `times` (ascending, within [0, cycle), on the model's own time axis) plus any number
    of cycles. Cargo takes the first that is at least `cutoff` away, or with `missed` the first after now.
    """

    times: tuple[float, ...]
    cycle: float
    cutoff: float = 0.0
    missed: bool = False


Rule = Race | Choice | ByTime | ByFunction | Resumable | Departure

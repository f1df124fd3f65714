"""Phases in which the cargo does not travel: a terminal, and a repair."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs

from sojourn._blocks.composite import Block, States
from sojourn._blocks.state import State
from sojourn._errors import InputError
from sojourn._fields import SUM_TOLERANCE, Probability
from sojourn._laws.reading import LawLike


@attrs.frozen(kw_only=True)
class Terminal(Block):
    """A container terminal. It is done after a transshipment without failure; all else returns to standby."""

    block: ClassVar[str] = "terminal"
    standby: LawLike
    dislocation: LawLike | None = None
    transshipment: LawLike
    maintenance: LawLike | None = None
    repair: LawLike | None = None
    dislocation_probability: Probability | None = None
    maintenance_probability: Probability | None = None
    dislocation_failure_probability: Probability | None = None
    transshipment_failure_probability: Probability | None = None

    def check(self) -> None:
        after_standby = self._branches()["standby"]
        total = after_standby["dislocation"] + after_standby["maintenance"]
        if total > 1 + SUM_TOLERANCE:
            raise InputError(
                f"dislocation_probability and maintenance_probability sum to {total:.12g}, above 1",
                fix="Lower them: what they leave is the chance of a transshipment.",
            )
        for state, branch in self._branches().items():
            for name, chance in branch.items():
                if (
                    chance
                    and name != "done"
                    and getattr(self, state) is not None
                    and getattr(self, name) is None
                ):
                    raise InputError("this key is missing", key=name, fix=f"Say how long {name} lasts.")

    def _branches(self) -> dict[str, dict[str, float]]:
        moved, serviced = self.dislocation_probability or 0.0, self.maintenance_probability or 0.0
        rest = math.fsum([1, -moved, -serviced])
        moving_fails = self.dislocation_failure_probability or 0.0
        handling_fails = self.transshipment_failure_probability or 0.0
        return {
            # 0.7 and 0.3 leave nothing but their rounding.
            "standby": {
                "dislocation": moved,
                "transshipment": rest if rest > 2e-16 else 0.0,
                "maintenance": serviced,
            },
            "dislocation": {"standby": 1 - moving_fails, "repair": moving_fails},
            "transshipment": {"done": 1 - handling_fails, "repair": handling_fails},
            "maintenance": {"standby": 1.0},
            "repair": {"standby": 1.0},
        }

    def expand(self) -> States:
        return States(
            {
                name: State(
                    status="down" if name in ("maintenance", "repair") else "up",
                    time=law,
                    to={destination: chance for destination, chance in branch.items() if chance},
                )
                for name, branch in self._branches().items()
                if (law := getattr(self, name)) is not None
            }
        )


@attrs.frozen(kw_only=True)
class Repair(Block):
    """The time that it takes to restore service after a failure."""

    block: ClassVar[str] = "repair"
    duration: LawLike

    def expand(self) -> States:
        return States({"repairing": State(status="failed", time=self.duration, to="done")})

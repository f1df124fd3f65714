"""Blocks, and the two kinds that every other one stands for: states, and a route of phases."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import attrs

from sojourn._blocks.state import State
from sojourn._blocks.tables import BRANCH, NAME, Branch, Cost, CostRate, Named, Names, Part, Using, expected
from sojourn._errors import InputError
from sojourn._fields import Parameterised

STANDARD_EXITS = ("done", "failed")


class Block(Parameterised, ABC):
    """A reusable part of a model. Subclasses are frozen attrs classes whose fields are the file's keys."""

    block: ClassVar[str] = ""
    """The block's name in a model file."""

    @abstractmethod
    def expand(self) -> States | Route:
        """What the block stands for. Of its states, those that there is no way into are left out."""


def read_block(value: object, unit: str | None) -> Block | str:
    if isinstance(value, str):
        return value
    if hasattr(value, "as_block"):
        raise InputError("a model is not a block", fix="Pass its `as_block()`.")
    if not isinstance(value, Block):
        raise expected("a block or its name", value, 'block = "road"')
    return value.in_unit(unit) if unit else value


_ON = Named(BRANCH, 'on.failed = "repair"')


@attrs.frozen
class States(Block):
    """States by name. A destination that is none of them is an exit: `done`, `failed` or one of `exits`.

    `ends` maps states to exits: a move into such a state takes that exit instead.
    """

    block: ClassVar[str] = "states"
    states: Annotated[
        Mapping[str, State], Named(Part(State, '{ time = 5, to = "done" }'), "[states.working]")
    ]
    start: Branch | None = attrs.field(default=None, kw_only=True)
    exits: Names = attrs.field(default=(), kw_only=True)
    ends: Annotated[Mapping[str, str], Named(NAME, '{ delivered = "done" }')] | None = attrs.field(
        default=None, kw_only=True
    )

    def check(self) -> None:
        if not self.states:
            raise InputError("there are no states", key="states", fix="Add one, as in [states.working].")
        for name in self.exits:
            if name in self.states:
                raise InputError(
                    f"{name!r} is both a state and an exit", key="exits", fix="Rename one of them."
                )

    def expand(self) -> Self:
        return self


@attrs.frozen
class Phase(Parameterised):
    """One use of a block, or of the name of one of the model's `blocks`. `on` says where its exits lead."""

    block: Annotated[Block | str, Using(read_block)]
    on: Annotated[Mapping[str, str | Mapping[str, float]], _ON] | None = attrs.field(
        default=None, kw_only=True
    )
    cost_rate: CostRate | None = attrs.field(default=None, kw_only=True)
    entry_cost: Cost | None = attrs.field(default=None, kw_only=True)


def _read_phase(value: Any, unit: str | None) -> Phase:
    phase = value if isinstance(value, Phase) else Phase(value)
    return phase.in_unit(unit) if unit else phase


@attrs.frozen
class Route(Block):
    """Phases by name, passed in the order of `route` (by default, all of them as listed).

    `on` says where exits lead, for those phases in `route` that do not say so themselves.
    """

    block: ClassVar[str] = "route"
    phases: Annotated[Mapping[str, Phase | Block], Named(Using(_read_phase), "[phases.lorry]")]
    route: Names = attrs.field(
        default=attrs.Factory(lambda self: list(self.phases), takes_self=True), kw_only=True
    )
    on: Annotated[Mapping[str, str | Mapping[str, float]], _ON] | None = attrs.field(
        default=None, kw_only=True
    )
    start: Branch | None = attrs.field(default=None, kw_only=True)
    exits: Names = attrs.field(default=(), kw_only=True)

    def check(self) -> None:
        if not self.route:
            raise InputError(
                "the route is empty", key="route", fix='List its phases, as in ["lorry", "ferry"].'
            )
        for name in (*STANDARD_EXITS, *self.exits):
            if name in self.phases:
                raise InputError(
                    f"{name!r} is the name of an exit", key=f"phases.{name}", fix="Rename the phase."
                )
        seen = set()
        for name in self.route:
            if name in seen:
                raise InputError(
                    f"the phase {name!r} is listed twice",
                    key="route",
                    fix="Give each use its own name; they can share a block under [blocks].",
                )
            seen.add(name)

    def expand(self) -> Self:
        return self

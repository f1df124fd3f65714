"""Blocks that are used more than once. A model holds each under a name, as its file does."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from sojourn._blocks.composite import Block, Route, States
from sojourn._blocks.tables import Table, replaced
from sojourn._errors import InputError
from sojourn._limits import MAX_LEVELS


def too_deep(key: str = "") -> InputError:
    return InputError(
        f"blocks are nested more than {MAX_LEVELS} levels deep", key=key, fix="Flatten some of them."
    )


def phases_of(block: object) -> Mapping[str, Any]:
    return block.phases if isinstance(block, Route) else {}


def with_names(top: Block, blocks: Mapping[str, Block]) -> tuple[Block, Table]:
    """The same model, in which phases refer by name to the `blocks` and to any states or route they share."""
    uses: Counter[int] = Counter()
    first_use: dict[int, tuple[str, Block]] = {}

    def count(block: Block, level: int) -> None:
        if level > MAX_LEVELS:
            raise too_deep()
        for name, phase in phases_of(block).items():
            if isinstance(phase.block, States | Route):
                uses[id(phase.block)] += 1
                if id(phase.block) not in first_use:
                    first_use[id(phase.block)] = name, phase.block
                    count(phase.block, level + 1)

    for block in (top, *blocks.values()):
        count(block, 0)
    named, names = dict(blocks), {id(block): name for name, block in blocks.items()}
    for identity, (wanted, block) in first_use.items():
        if uses[identity] > 1 and identity not in names:
            names[identity] = next(name for name in _numbered(wanted) if name not in named)
            named[names[identity]] = block

    def linked(block: Block) -> Block:
        changes = {}
        for name, phase in phases_of(block).items():
            inner = names.get(id(phase.block)) or linked(phase.block)
            if inner is not phase.block:
                changes[name] = replaced(phase, block=inner)
        return replaced(block, phases=Table({**phases_of(block), **changes})) if changes else block

    return linked(top), Table({name: linked(block) for name, block in named.items()})


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name[:180]}-{number}" for number in itertools.count(2))

"""The built-in blocks."""

from __future__ import annotations

from collections.abc import Iterable

from sojourn._blocks import Air, Block, Ferry, Rail, Repair, Road, Terminal
from sojourn._hookspecs import hookimpl


@hookimpl
def sojourn_blocks() -> Iterable[type[Block]]:
    return Road, Ferry, Rail, Air, Terminal, Repair

"""A straight-line program of sums and products that can run on any kind of value.

Equal expressions are one step, so a block that is used many times is computed once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

from sojourn._kernels.kernel import Kernel

V = TypeVar("V")


class Core(NamedTuple):
    """A densely connected part. Its operands are each node's inflow, each node's leak, and then the moves."""

    size: int
    moves: tuple[tuple[int, int], ...]


class Algebra(Protocol[V]):
    """The values that a program computes with. `open` gives whatever `outcome` and `presence` read."""

    def constant(self, value: float) -> V: ...
    def open(self, kernel: Kernel) -> Any: ...
    def outcome(self, number: int, opened: Any) -> V: ...
    def presence(self, number: int, opened: Any) -> V: ...
    def add(self, first: V, second: V) -> V: ...
    def multiply(self, first: V, second: V) -> V: ...
    def repeat(self, value: V, /) -> V:
        """1 / (1 − loop), from the loop or from 1 − loop: see Program."""

    def solve(self, core: Core, *operands: V) -> Sequence[V]:
        """The entries to each node of the core."""


class Step(NamedTuple):
    operation: str
    details: tuple[Any, ...]
    operands: tuple[int, ...]


class Expressions:
    """Builds steps and refers to them by number."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.depths: list[int] = []
        self._known: dict[Step, int] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def make(self, operation: str, details: tuple[Any, ...] = (), *operands: int) -> int:
        step = Step(operation, details, operands)
        number = self._known.setdefault(step, len(self.steps))
        if number == len(self.steps):
            self.steps.append(step)
            self.depths.append(1 + max(map(self.depths.__getitem__, operands), default=0))
        return number

    def constant(self, value: float) -> int:
        return self.make("constant", (value,))

    def add(self, first: int, second: int) -> int:
        low, high = sorted((first, second))
        return high if low == self.zero else self.make("add", (), low, high)

    def total(self, terms: Sequence[int]) -> int:
        result = self.zero
        for term in sorted(terms):
            result = self.add(result, term)
        return result

    def multiply(self, first: int, second: int) -> int:
        low, high = sorted((first, second))
        return low if low == self.zero else high if low == self.one else self.make("multiply", (), low, high)


class Program:
    """The steps that some results need, in an order that keeps few values alive.

    `repeat` is handed the chance of escaping a loop. With `by_loops` it is handed the loop, and leaks are 0.
    """

    def __init__(self, expressions: Expressions, results: Sequence[int], *, by_loops: bool = False) -> None:
        self._expressions, self.results = expressions, list(results)
        order = _depth_first(expressions, results, by_loops)
        last_use = {operand: number for number, step in order for operand in step.operands}
        released: dict[int, list[int]] = {}
        for operand in last_use.keys() - set(results):
            released.setdefault(last_use[operand], []).append(operand)
        self._steps = [(number, step, released.get(number, ())) for number, step in order]
        self.depth = max((expressions.depths[result] for result in results), default=1)
        self.width = alive = 0
        """The most values that are alive at once."""
        for number, _, freed in self._steps:
            alive += _size(expressions.steps[number])
            self.width = max(self.width, alive)
            alive -= sum(_size(expressions.steps[operand]) for operand in freed)

    @cached_property
    def by_loops(self) -> Program:
        return Program(self._expressions, self.results, by_loops=True)

    def run(self, algebra: Algebra[V]) -> list[V]:
        operations: dict[str, Callable[..., Any]] = {"pick": lambda number, values: values[number]}
        for name in ("constant", "open", "outcome", "presence", "add", "multiply", "repeat", "solve"):
            operations[name] = getattr(algebra, name)
        values: dict[int, Any] = {}
        for number, (operation, details, operands), freed in self._steps:
            values[number] = operations[operation](*details, *[values[operand] for operand in operands])
            for operand in freed:
                del values[operand]
        return [values[result] for result in self.results]


def _size(step: Step) -> int:
    if step.operation == "open":
        return len(step.details[0].laws) + 1
    return step.details[0].size if step.operation == "solve" else 1


def _as_needed(step: Step, zero: int, by_loops: bool) -> Step:
    operands = step.operands
    if step.operation == "repeat":
        return step._replace(operands=operands[:1] if by_loops else operands[1:])
    if step.operation == "solve" and by_loops:
        size = step.details[0].size
        return step._replace(operands=(*operands[:size], *[zero] * size, *operands[2 * size :]))
    return step


def _depth_first(expressions: Expressions, results: Sequence[int], by_loops: bool) -> list[tuple[int, Step]]:
    order: list[tuple[int, Step]] = []
    seen: set[int] = set()
    stack: list[tuple[int, Step | None]] = [(result, None) for result in reversed(results)]
    while stack:
        number, step = stack.pop()
        if step:
            order.append((number, step))
        elif number not in seen:
            seen.add(number)
            step = _as_needed(expressions.steps[number], expressions.zero, by_loops)
            stack.append((number, step))
            stack.extend(
                (operand, None) for operand in sorted(step.operands, key=expressions.depths.__getitem__)
            )
    return order

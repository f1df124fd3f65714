"""Markov models of 100,000 states, beside Storm: the long run and one transient.

Only the solving is timed, on a new model each time. Our error must be within 1e-6, Storm's own precision.
"""

from __future__ import annotations

import itertools
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np
from harness import Row, show

import sojourn

HORIZON = 100.0
Point = tuple[int, ...]


class Lattice(NamedTuple):
    name: str
    sizes: Point
    moves: Callable[..., Iterator[tuple[Point, float]]]
    is_up: Callable[..., bool]
    prism: str


def _fleet_moves(*point: int) -> Iterator[tuple[Point, float]]:
    for axis, (failure, repair) in enumerate([(0.02, 0.1), (0.03, 0.2), (0.01, 0.05)]):
        down = point[axis]
        for change, rate in ((1, (46 - down) * failure), (-1, down * repair)):
            if rate:
                yield (*point[:axis], down + change, *point[axis + 1 :]), rate


def _tandem_moves(a: int, b: int) -> Iterator[tuple[Point, float]]:
    if a < 315:
        yield (a + 1, b), 1.0
    if a > 0 and b < 315:
        yield (a - 1, b + 1), 1.2
    if b > 0:
        yield (a, b - 1), 1.1


FLEETS = Lattice(
    "three fleets",
    (47, 47, 47),
    _fleet_moves,
    lambda *point: max(point) < 10,
    """ctmc module fleets a:[0..46]; b:[0..46]; c:[0..46];
    [] a<46 -> (46-a)*0.02:(a'=a+1); [] a>0 -> a*0.1:(a'=a-1);
    [] b<46 -> (46-b)*0.03:(b'=b+1); [] b>0 -> b*0.2:(b'=b-1);
    [] c<46 -> (46-c)*0.01:(c'=c+1); [] c>0 -> c*0.05:(c'=c-1);
    endmodule label "up" = a<10 & b<10 & c<10;""",
)
TANDEM = Lattice(
    "two queues in tandem",
    (316, 316),
    _tandem_moves,
    lambda a, b: b < 10,
    """ctmc module tandem a:[0..315]; b:[0..315];
    [] a<315 -> 1.0:(a'=a+1); [] a>0 & b<315 -> 1.2:(a'=a-1)&(b'=b+1); [] b>0 -> 1.1:(b'=b-1);
    endmodule label "up" = b<10;""",
)


def build(lattice: Lattice) -> sojourn.Model:
    def state(point: Point) -> sojourn.State:
        race = {name(to): sojourn.Exponential(rate=rate) for to, rate in lattice.moves(*point)}
        return sojourn.State(race=race, status="up" if lattice.is_up(*point) else "down")

    def name(point: Point) -> str:
        return "_".join(map(str, point))

    points = itertools.product(*map(range, lattice.sizes))
    return sojourn.Model(sojourn.States({name(point): state(point) for point in points}))


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def by_storm(lattice: Lattice, formula: str) -> tuple[float, float]:
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.pm")
        path.write_text(lattice.prism)
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    (asked,) = stormpy.parse_properties(formula, program)
    model = stormpy.build_model(program, [asked])
    result, seconds = timed(lambda: stormpy.model_checking(model, asked, only_initial_states=True))
    return float(result.get_value(model.initial_states[0])), seconds


def run() -> list[Row]:
    questions = [
        ("long run", 'LRA=? ["up"]', lambda model: model.steady()),
        ("one transient", f'P=? [F[{HORIZON},{HORIZON}] "up"]', lambda model: model.transient(HORIZON)),
    ]
    rows = []
    for lattice in (FLEETS, TANDEM):
        built = build(lattice)
        for work, formula, ask in questions:
            model = attrs.evolve(built)
            assert len(model.process.states) == math.prod(lattice.sizes)
            result, ours = timed(ask, model)
            value, theirs = by_storm(lattice, formula)
            gap = float(np.max(np.abs(result.availability - value)))
            measured = (
                f"{ours:.2f} s with error {result.error:.0e}; Storm {theirs:.2f} s, {gap:.0e} apart; "
                f"{ours / theirs:.2f} times"
            )
            holds = ours <= 3 * theirs and result.error <= 1e-6 and gap <= 1e-5
            label = f"{lattice.name}, {math.prod(lattice.sizes):,} states: {work}"
            rows.append(Row(label, measured, "within 3 times stormpy's solving time", holds))
    return rows


if __name__ == "__main__":
    show(run())

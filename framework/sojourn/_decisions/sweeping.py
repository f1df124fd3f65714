"""Figures over a grid or a table of parameter values."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import attrs
import numpy as np

from sojourn._asking import Options
from sojourn._decisions import figures
from sojourn._decisions.figures import Asked, Figure
from sojourn._decisions.journal import Journal, digest, model_digest
from sojourn._decisions.ranges import MOST_POINTS, Axis, axes
from sojourn._decisions.schedule import START, evaluated
from sojourn._decisions.swept import SweepResult
from sojourn._errors import AccuracyWarning, InputError, SojournWarning, located
from sojourn._parallel import run_tasks
from sojourn._solving import settings_from

if TYPE_CHECKING:
    from sojourn._logs.table import Table
    from sojourn._model import Model

_OF_A_POINT = ("solver", "tolerance", "budget")


def sweep(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    of: str | Iterable[str] | None = None,
    *,
    table: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **asked: Unpack[Asked],
) -> SweepResult:
    """The figures at each combination of the values in `vary` (path → values), for each row of `table`.

    `table` is a file, a data frame or a list of dicts, with paths as its columns. Finished rows are kept
    in the file `checkpoint`, from which the same call continues.
    """
    model, wanted, options = figures.read(model, of, asked, several=True)
    varied, points = _points(model, vary or {}, table)
    paths = [axis.path for axis in varied]
    question = {}
    if checkpoint:
        question = {
            "model": model_digest(model),
            "figures": digest(repr(wanted)),
            "values": digest(repr((paths, points))),
            "solver, tolerance or seed": repr([options.get(key) for key in ("solver", "tolerance", "seed")]),
        }
    journal = Journal(checkpoint, question)
    seeds = (options.get("seed"), journal.entropy, np.random.SeedSequence().entropy)
    entropy = int(next(seed for seed in seeds if seed is not None))  # type: ignore[arg-type]
    own: Any = {key: value for key, value in options.items() if key in _OF_A_POINT}
    job = _Job(model, wanted, paths, own, entropy)
    tasks = [(index, point) for index, point in enumerate(points) if index not in journal.rows]
    crashed: dict[int, Any] = {}
    outcomes = run_tasks(job.row, tasks, settings_from(options), "Sweeping")
    with contextlib.closing(journal.opened(entropy)), contextlib.closing(outcomes):
        for number, outcome in outcomes:
            if isinstance(outcome, Exception):  # Not kept, as it may go better next time.
                crashed[tasks[number][0]] = {"figures": {}, "failure": _told(outcome), "missed": []}
            else:
                journal.add(tasks[number][0], outcome)
    found = journal.rows | crashed
    result = SweepResult(model, wanted, varied, points, [found[index] for index in range(len(points))])
    if result.failures == len(points) and not any(row["figures"] for row in found.values()):
        journal.discard()
        raise InputError(f"no point can be solved; at the first, {found[0]['failure'].rstrip('.')}")
    if result.failures:
        message = f"{result.failures:,} of {len(points):,} points failed; their rows say why"
        warnings.warn(message, SojournWarning, stacklevel=2)
    for reason in result._missed:
        warnings.warn(reason, AccuracyWarning, stacklevel=2)
    return result


def _told(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(InputError(error.cause, fix=error.fix, key=error.key))
    return f"{type(error).__name__}: {error}"


@attrs.frozen
class _Job:
    model: Model
    wanted: Sequence[Figure]
    paths: Sequence[str]
    options: Options
    entropy: int

    def row(self, task: tuple[int, Sequence[Any]]) -> dict[str, Any]:
        index, point = task
        values = {path: value for path, value in zip(self.paths, point, strict=True) if value is not None}
        seed = int(np.random.SeedSequence([self.entropy, index]).generate_state(1, np.uint64)[0])
        found = evaluated(self.model, values, self.wanted, {**self.options, "seed": seed})
        row: dict[str, Any] = {"figures": {}, "failure": None, "missed": []}
        for figure, value in zip(self.wanted, found, strict=True):
            if isinstance(value, InputError):
                row["failure"] = row["failure"] or _told(value)
            else:
                row["figures"][figure.name] = [value.value, value.error, value.solver]
                row["missed"] += value.missed
        return row


def _points(model: Model, vary: Mapping[str, Any], table: Any) -> tuple[list[Axis], list[tuple[Any, ...]]]:
    if not isinstance(vary, Mapping):
        raise InputError("expected a mapping of paths to values", key="vary", fix="Give a table as table=...")
    varied, rows = ([], [()]) if table is None else _rows(model, table)
    if twice := {axis.path for axis in varied} & set(vary):
        raise InputError("it is in the table too", key=min(twice), fix="Vary it in one place.")
    crossed = axes(model, vary)
    if not varied and not crossed:
        raise InputError("nothing is varied", fix="Give --vary PATH=VALUES or --table FILE.")
    columns = [axis.values(given) for axis, given in zip(crossed, vary.values(), strict=True)]
    for axis, values in zip(crossed, columns, strict=True):
        if not values:
            raise InputError("there are no values", key=axis.path, fix="Give some, as in 1,2,5 or 1..5/9.")
    if (count := len(rows) * math.prod(map(len, columns))) > MOST_POINTS:
        raise InputError(f"there are {count:,} points, and the limit is {MOST_POINTS:,}", fix="Give fewer.")
    return [*varied, *crossed], [(*row, *rest) for row, *rest in itertools.product(rows, *columns)]


def _rows(model: Model, source: Any) -> tuple[list[Axis], list[tuple[Any, ...]]]:
    from sojourn._logs import read_table
    from sojourn._logs.table import Table

    table = source if isinstance(source, Table) else read_table(source)
    with located(file=table.file):
        if not len(table):
            raise InputError("the table has no rows", fix="Give one row of values for each point.")
        varied = axes(model, table.columns)
        return varied, list(zip(*(_column(table, axis) for axis in varied), strict=True))


def _column(table: Table, axis: Axis) -> list[Any]:
    """An empty cell keeps the model's value."""
    if axis.path == "name":
        return list(table.labels(axis.path))
    if axis.path != START:
        with contextlib.suppress(InputError):
            return [None if math.isnan(x) else axis.value(x) for x in table.numbers(axis.path).tolist()]
    return [None if text is None else axis.value(text) for text in table.text(axis.path).to_list()]

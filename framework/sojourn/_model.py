"""A model: a block, the unit and the calendar that it runs in, and the questions to ask of it."""

from __future__ import annotations

import datetime
import itertools
import numbers
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Unpack

import attrs
import numpy as np

from sojourn._analyses import Analyses, Names, Times, When
from sojourn._asking import Options
from sojourn._blocks import Block
from sojourn._blocks.clock import CLOCK, DAY, ClockTime, is_clock
from sojourn._blocks.sharing import with_names
from sojourn._blocks.tables import COST_RATE, Named, Part, Table, Using, as_table, expected
from sojourn._compose import building, compose
from sojourn._errors import InputError, SojournWarning, located
from sojourn._fields import TIME, Each, Kind, Parameterised
from sojourn._laws.base import Law
from sojourn._laws.reading import LAW
from sojourn._laws.simple import Fixed
from sojourn._limits import MAX_PERIODS
from sojourn._process import Process
from sojourn._units import Quantity, convert, unit_named

if TYPE_CHECKING:
    import networkx as nx
    import polars as pl

    from sojourn._live import ArrivalsResult
    from sojourn._report import ModelReport


def _setting(value: Any) -> Any:
    """A period's value in the one form that it has after a trip through a file."""
    if hasattr(value, "cdf") or (isinstance(value, Mapping) and ("dist" in value or "law" in value)):
        law: Law = LAW.read(value)
        return _setting(law.value) if type(law) is Fixed else law
    if isinstance(value, Mapping):
        return Table({str(key): _setting(item) for key, item in value.items()})
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(_setting, value))
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    return value.text if isinstance(value, Quantity) else value


def _read_settings(value: object, unit: str | None) -> Table:
    if unit and isinstance(value, Table):
        return value
    settings = {}
    for path, setting in as_table(value, 'set."working/time/rate" = 0.3').items():
        with located(str(path)):
            settings[str(path)] = _setting(setting)
    return Table(settings)


@attrs.frozen
class Period(Parameterised):
    """From the time `from_` on, the parameters in `set` (path → value) change. Others are kept."""

    from_: Annotated[float | str, TIME]
    set: Annotated[Mapping[str, Any], Using(_read_settings)]


def _read_block(value: Any, unit: str | None) -> Block:
    if not isinstance(value, Block):
        raise expected("a block", value, "States({...}) or Route({...})")
    return value.in_unit(unit) if unit else value


def read_start_at(value: object, unit: str, has_weekday: bool = False) -> str:
    """A clock time as text. A number counts from midnight or, in a week, from Monday 00:00."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        seconds = Kind(1).read(convert(Kind(1).read(value, unit), unit, "s"))
        return str(ClockTime(seconds % (7 * DAY), has_weekday))
    return CLOCK.read(value)


def _read_periods(value: object, unit: str) -> tuple[Period, ...]:
    try:
        periods = Each(Part(Period, '{ from = 10, set."working/time/rate" = 0.3 }')).read(value, unit)
    except InputError as error:
        error.key = error.key.replace(".from_", ".from")
        raise
    if len(periods) > MAX_PERIODS:
        raise InputError(f"there are more than {MAX_PERIODS:,} periods", fix="Merge some of them.")
    for number, (earlier, later) in enumerate(itertools.pairwise(periods), start=1):
        if later.from_ <= earlier.from_:
            raise InputError(
                f"the periods are out of order: {later.from_:g} is not after {earlier.from_:g}",
                key=f"{number}.from",
                fix="List them from the earliest to the latest, each time once.",
            )
    return periods


def read_key(key: str, value: Any, unit: str) -> Any:
    """The value of one of a model's own keys, checked and in the model's unit."""
    with located(key):
        match key:
            case "name" if not isinstance(value, str):
                raise expected("a text", value, 'name = "Warsaw to Stockholm"')
            case "repeat" if not isinstance(value, bool):
                raise expected("true or false", value, "repeat = true")
            case "start_at" if value is not None:
                return read_start_at(value, unit)
            case "deadline" if is_clock(value) or isinstance(value, datetime.time):
                fix = 'Give the time allowed, as in "26 h", or ask with --deadline, which takes a clock time.'
                raise InputError("a model's own deadline counts from the start", fix=fix)
            case "deadline" if value is not None:
                return TIME.read(value, unit)
            case "late_penalty" if value is not None:
                return COST_RATE.read(value, unit)
            case "periods":
                return _read_periods(value, unit)
    return value


@attrs.frozen(repr=False)
class Model(Analyses):
    """A block at the top. Times without a unit of their own, here and in all its blocks, are in `time_unit`.

    `blocks` are those that phases refer to by name. States and routes that several phases share are added.
    """

    block: Block
    name: str = attrs.field(default="", kw_only=True)
    time_unit: str = attrs.field(default="h", kw_only=True)
    repeat: bool = attrs.field(default=False, kw_only=True)
    start_at: str | datetime.time | float | None = attrs.field(default=None, kw_only=True)
    deadline: float | str | None = attrs.field(default=None, kw_only=True)
    late_penalty: float | str | Mapping[str, float | str] | None = attrs.field(default=None, kw_only=True)
    blocks: Mapping[str, Block] = attrs.field(default=Table(), kw_only=True)
    periods: Sequence[Period] = attrs.field(default=(), kw_only=True)
    _file: str = attrs.field(default="", init=False, eq=False)
    _warns: bool = attrs.field(default=True, init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        with located("time_unit"):
            unit = unit_named(self.time_unit)
        keys = ("name", "repeat", "start_at", "deadline", "late_penalty", "periods")
        values = {key: read_key(key, getattr(self, key), unit) for key in keys}
        named = Named(Using(_read_block), "[blocks.gate.states.queue]")
        with located("blocks"):
            blocks = named.read(self.blocks)
        block, blocks = with_names(_read_block(self.block, None), blocks)
        with building():
            values["block"] = block.in_unit(unit)
            with located("blocks"):
                values["blocks"] = named.read(blocks, unit)
        for key, value in (*values.items(), ("time_unit", unit)):
            object.__setattr__(self, key, value)

    @cached_property
    def process(self) -> Process:
        """The semi-Markov process that the blocks compose to, as arrays for solvers."""
        with located(file=self._file):
            process, doubts = compose(self)
        for doubt in doubts if self._warns else ():
            warnings.warn(f"{self._file}: {doubt}" if self._file else doubt, SojournWarning, stacklevel=4)
        return process

    @property
    def graph(self) -> nx.MultiDiGraph:
        """The state graph. Its nodes are the states' paths."""
        return self.process.graph

    def _time_allowed(self, deadline: object) -> float | None:
        """A question's deadline, given as a time or as a clock time."""
        with located("deadline"):
            if not is_clock(deadline):
                return None if deadline is None else float(TIME.read(deadline, self.time_unit))
            if self.start_at is None:
                raise InputError("a clock time needs the time of the start", fix="Add --set start_at=08:00.")
            seconds = ClockTime.parse(self.start_at).seconds_until(str(deadline))
            return float(convert(seconds, "s", self.time_unit))

    def parameters(self) -> dict[str, float]:
        """The model's numbers by their paths, such as `warsaw-gdynia/recovery/rate`."""
        from sojourn._parameters import listed

        return {parameter.path: parameter.value for parameter in listed(self)}

    def with_values(self, values: Mapping[str, Any]) -> Model:
        """A copy with other values at these paths.

        Probabilities that must sum to 1 with one that is set are rescaled in proportion, unless set too.
        """
        from sojourn._parameters import changed

        with located(file=self._file):
            return changed(self, values)

    def as_block(self, ends: Mapping[str, str] | None = None) -> Block:
        """The model as a block for another, whatever that one's unit. `ends` maps states to exits."""
        from sojourn._files.including import as_block

        return as_block(self, ends, None)

    def dumps(self) -> str:
        """The text of a model file that loads equal."""
        from sojourn._files.writing import dumps

        return dumps(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file. If that fails, a file that was there stays as it was."""
        from sojourn._files import write_atomically

        write_atomically(path, self.dumps())

    def report(
        self,
        *,
        start: str | None = None,
        elapsed: When = 0.0,
        deadline: When | None = None,
        times: Times = (),
        **options: Unpack[Options],
    ) -> ModelReport:
        """Every figure that applies to the model."""
        from sojourn._report import build

        return build(self, start=start, elapsed=elapsed, deadline=deadline, times=times, **options)

    def simulate(
        self,
        *,
        runs: int = 100,
        until: When | None = None,
        start: str | None = None,
        elapsed: When = 0.0,
        seed: int | None = None,
    ) -> pl.DataFrame:
        """Sample histories as an event log, with the columns id, state and time."""
        from sojourn._histories import simulate

        return simulate(self, runs=runs, until=until, start=start, elapsed=elapsed, seed=seed)

    def arrivals(
        self,
        shipments: object,
        to: Names = (),
        avoid: Names = (),
        *,
        quantiles: float | Iterable[float] = (0.5, 0.95),
        deadline: When | None = None,
        decimal: str | None = None,
        separator: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        **options: Unpack[Options],
    ) -> ArrivalsResult:
        """Arrival estimates for many shipments under way, which share one solve.

        `shipments` is a file, a data frame or a list, with `state`, `elapsed` and optionally `deadline`.
        """
        from sojourn._live import arrivals
        from sojourn._logs import Layout

        layout = Layout(decimal=decimal, separator=separator, encoding=encoding, sheet=sheet)
        return arrivals(
            self,
            shipments,
            to=to,
            avoid=avoid,
            quantiles=quantiles,
            deadline=self._time_allowed(deadline),
            layout=layout,
            **options,
        )

    def export_graph(self, format: str = "dot") -> str:
        """The state graph as `dot`, `mermaid` or `graphml`."""
        from sojourn._present import export_graph

        return export_graph(self, format)

    def __repr__(self) -> str:
        return (
            f"<Model {self.name or self._file or 'without a name'!r}: {self.block.block} in {self.time_unit}>"
        )

    def _repr_html_(self) -> str:
        from sojourn._present import model_html

        return model_html(self)

"""The answer for many shipments."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from sojourn._document import Cell, Document, Number, Section, Table
from sojourn._results import Result
from sojourn._types import Floats, Ints

_QUANTILE_PRECISION = 1e-5


@attrs.frozen(eq=False, kw_only=True)
class ArrivalsResult(Result):
    """Arrays in the order of the shipments. Times count from now, and are given arrival.

    A shipment with a problem has NaN for its figures.
    """

    to: tuple[str, ...]
    avoid: tuple[str, ...]
    row: Ints
    """Each shipment's row in its table."""
    state: list[str | None]
    elapsed: Floats
    probability: Floats
    mean: Floats
    sd: Floats
    quantiles: dict[str, Floats]
    deadline: Floats | None
    on_time: Floats | None
    columns: dict[str, list[str | None]]
    """The table's other columns, as text."""
    problems: dict[int, str]
    """Row → why it has no figures."""

    def _records(self) -> list[dict[str, Any]]:
        own: dict[str, Any] = {
            key: getattr(self, key) for key in ("state", "elapsed", "probability", "mean", "sd")
        }
        own |= {f"quantile_{level}": times for level, times in self.quantiles.items()}
        if self.on_time is not None:
            own |= {"deadline": self.deadline, "on_time": self.on_time}
        own["problem"] = [self.problems.get(row) for row in self.row.tolist()]
        table = {"row": self.row.tolist()}
        for name, cells in self.columns.items():
            while name in own or name in table:
                name += "_given"
            table[name] = cells
        table |= {
            name: cells.tolist() if isinstance(cells, np.ndarray) else cells for name, cells in own.items()
        }
        return [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]

    def _cells(self) -> dict[str, list[Cell]]:
        def numbers(values: Floats, unit: str, errors: Floats | float = 0.0) -> list[Cell]:
            pairs = zip(values.tolist(), np.broadcast_to(errors, len(values)).tolist(), strict=True)
            return [None if math.isnan(value) else Number(value, unit, error) for value, error in pairs]

        def times(values: Floats, widths: Floats | float) -> list[Cell]:
            return numbers(
                values, self.time_unit, np.fmax(widths, _QUANTILE_PRECISION * np.nan_to_num(values, posinf=0))
            )

        widths = self.half_widths
        cells: dict[str, list[Cell]] = {
            "State": list(self.state),
            "Elapsed": numbers(self.elapsed, self.time_unit),
            "Arrives": numbers(self.probability, "%", self.error),
            "Mean left": times(self.mean, widths.get("mean", 0.0)),
            "SD": times(self.sd, widths.get("sd", 0.0)),
        }
        for level, values in self.quantiles.items():
            cells[f"{100 * float(level):.10g} % within"] = times(
                values, widths.get("quantiles", {}).get(level, 0.0)
            )
        if self.on_time is not None and self.deadline is not None:
            cells["Deadline"] = numbers(self.deadline, self.time_unit)
            cells["On time"] = numbers(self.on_time, "%", self.error)
        return cells

    def document(self) -> Document:
        from sojourn._present import accuracy
        from sojourn._present.results import data_of
        from sojourn._present.wording import in_words

        cells = self._cells()
        rows = zip(self.row.tolist(), *self.columns.values(), *cells.values(), strict=True)
        sections = [Section("Shipments", [Table(["Row", *self.columns, *cells], list(rows))])]
        if self.problems:
            sections.append(
                Section("Rows without an estimate", [Table(["Row", "Why"], list(self.problems.items()))])
            )
        sections.append(Section("Method", accuracy.method(self)))
        common = {key: value for key, value in data_of(self).items() if key in _COMMON}
        subject = f"arrivals at {in_words(self.to, 'or')}"
        title = f"{self.model}: {subject}" if self.model else subject[0].upper() + subject[1:]
        return Document(title, {"rows": self._records(), **common}, sections, accuracy.missed(self))


_COMMON = {"to", "avoid", "within_tolerance", *attrs.fields_dict(Result)}

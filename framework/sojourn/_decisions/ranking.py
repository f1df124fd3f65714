"""Sensitivities as users see them: ranked, and summed by phase."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from sojourn._decisions.differences import Slope
from sojourn._decisions.figures import Figure, Value
from sojourn._decisions.schedule import START
from sojourn._document import Cell, Document, Figures, Number, Part, Section, Table
from sojourn._parameters import Parameter
from sojourn._present import charts
from sojourn._present.digits import brief
from sojourn._present.wording import counted, in_words, titled
from sojourn._results import Presentable

if TYPE_CHECKING:
    from sojourn._model import Model

PROMISED = 1e-5
"""The relative error of a derivative."""
_NEGLIGIBLE = 1e-8
"""An error of an elasticity that is too small to matter, whatever its share of it."""
_MOST_ROWS = 40
_METHODS = {
    "adjoint": "Derivatives come from one adjoint solution and differences of single kernels.",
    "differences": "Derivatives come from extrapolated differences of whole solutions.",
    "common random numbers": "Simulated: each derivative is the slope over a step of a few per cent, with "
    "common random numbers. Its error is a 99 % half-width, plus the bend over that step.",
}


@attrs.frozen(eq=False, kw_only=True, repr=False)
class SensitivityResult(Presentable):
    """The mappings go by parameter path, the most influential first. NaN marks what has no derivative."""

    model: str
    time_unit: str
    figure: str
    value: float
    error: float
    solver: str
    methods: list[str]
    derivatives: dict[str, float]
    errors: dict[str, float]
    """Of the derivatives, absolute."""
    elasticities: dict[str, float]
    """By how many per cent the figure rises when the parameter rises by one per cent."""
    notes: dict[str, str]
    phases: dict[str, float]
    """The sum of the elasticities in each phase."""
    influence: dict[str, float]
    """The sum of their sizes."""
    _values: dict[str, float]
    _of: Figure
    _missed: list[str]

    @property
    def within_tolerance(self) -> bool:
        return not self._missed

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "parameter": path,
                "value": float(self._values[path]),
                "derivative": derivative,
                "error": self.errors[path],
                "elasticity": self.elasticities[path],
                "note": self.notes.get(path),
            }
            for path, derivative in self.derivatives.items()
        ]

    def __repr__(self) -> str:
        return f"<sensitivity of {self.figure} to {counted(len(self.derivatives), 'parameter')}>"

    def document(self) -> Document:
        names = [name for name in attrs.fields_dict(type(self)) if not name.startswith("_")]
        data = {name: getattr(self, name) for name in (*names, "within_tolerance", "rows")}
        headline = Figures([(self._of.label, self._of.number(self.value, self.error))])
        sections = [Section("By parameter", [headline, *self._ranking(_MOST_ROWS)])]
        if self.phases:
            sections.append(Section("By phase", self._by_phase()))
        method = [_METHODS[name] for name in self.methods]
        method.append(
            "A probability is varied against the others of its branch, which keep their proportions."
        )
        sections.append(Section("Method", [" ".join(method), *self._missed]))
        return Document(titled(self.model, "sensitivity"), data, sections, self._missed)

    def _ranking(self, most: int) -> list[Part]:
        """The chart and the table of the parameters that matter most."""
        telling = [path for path, slope in self.derivatives.items() if slope or path in self.notes]
        rows = [self._row(path) for path in telling[:most]]
        noted = any(row[-1] for row in rows)
        columns = ["Parameter", "Value", "Derivative", "Elasticity", "Note"][: 5 if noted else 4]
        parts: list[Part] = []
        if sizes := {path: size for path in telling if abs(size := self.elasticities[path]) > 0}:
            parts.append(charts.bars(self._of.label, "Elasticity", sizes, add_up=False))
        if rows:
            parts.append(Table(columns, [row[: len(columns)] for row in rows]))
        words = ["An elasticity of 0.5 means that 1 % more of the parameter gives 0.5 % more of the figure."]
        if len(telling) > most:
            words.append(f"The json and csv formats have the other {len(telling) - most:,}.")
        if idle := len(self.derivatives) - len(telling):
            words.append(f"No effect was found for {counted(idle, 'parameter')}.")
        return [*parts, " ".join(words)]

    def _row(self, path: str) -> list[Cell]:
        slope, error, value = self.derivatives[path], self.errors[path], self._values[path]
        elasticity = self.elasticities[path]
        rough = abs(error * value / self.value) if self.value else 0.0
        cells = brief(slope, error=error, digits=5), brief(elasticity, error=rough)
        return [path, Number(value), *cells, self.notes.get(path, "")]

    def _by_phase(self) -> list[Part]:
        rows: list[list[Cell]] = [
            [phase, brief(self.phases[phase], error=1e-5 * size), brief(size)]
            for phase, size in list(self.influence.items())[:_MOST_ROWS]
        ]
        caption = f"The first {_MOST_ROWS} of {len(self.phases):,}" if len(self.phases) > _MOST_ROWS else ""
        return [Table(["Phase", "Sum of elasticities", "Sum of their sizes"], rows, caption)]


def _groups(parameter: Parameter) -> list[str]:
    """The phases that hold every use of a parameter. A block that several use is a group of its own."""
    if not parameter.phases:
        return []
    steps = [phase.split("/") for phase in parameter.phases]
    shared = next((k for k, names in enumerate(zip(*steps, strict=False)) if len(set(names)) > 1), None)
    groups = ["/".join(steps[0][: k + 1]) for k in range(len(steps[0]) if shared is None else shared)]
    return groups if len(steps) == 1 else [*groups, "/".join(parameter.path.split("/")[:2])]


def ranked(
    model: Model,
    figure: Figure,
    base: Value,
    parameters: Sequence[Parameter],
    slopes: Mapping[str, Slope],
    methods: list[str],
) -> SensitivityResult:
    def weight(parameter: Parameter) -> tuple[float, bool]:
        slope = slopes[parameter.path].value
        return 0.0 if math.isnan(slope) else -abs(slope * parameter.value), not abs(slope) > 0

    ordered = sorted(parameters, key=weight)
    elasticities, rough = {}, []
    sums: dict[str, float] = defaultdict(float)
    sizes: dict[str, float] = defaultdict(float)
    for parameter in ordered:
        path, slope = parameter.path, slopes[parameter.path]
        # A clock time has no zero to take a share from.
        share = parameter.value / base.value if base.value and path != START else math.nan
        elasticity = elasticities[path] = float(slope.value * share) + 0.0
        for phase in _groups(parameter) if not math.isnan(elasticity) else ():
            sums[phase] += elasticity
            sizes[phase] += abs(elasticity)
        size = 1.0 if figure.is_chance else abs(base.value)
        matters = slope.error * (abs(parameter.value) or 1.0) > _NEGLIGIBLE * size
        if slope.error > PROMISED * abs(slope.value) and matters and not base.simulated:
            rough.append(path)
    missed = list(base.missed)
    if rough:
        names = in_words([*rough[:3], f"{len(rough) - 3:,} more"] if len(rough) > 4 else rough)
        missed.append(f"The derivatives by {names} are not known to {PROMISED:g} relative; see their errors.")
    influence = dict(sorted(sizes.items(), key=lambda item: -item[1]))
    return SensitivityResult(
        model=model.name,
        time_unit=model.time_unit,
        figure=figure.name,
        value=base.value,
        error=base.error,
        solver=base.solver,
        methods=methods,
        derivatives={p.path: float(slopes[p.path].value) for p in ordered},
        errors={p.path: float(slopes[p.path].error) for p in ordered},
        elasticities=elasticities,
        notes={p.path: slopes[p.path].note for p in ordered if slopes[p.path].note},
        phases={phase: sums[phase] for phase in influence},
        influence=influence,
        values={parameter.path: parameter.value for parameter in parameters},
        of=figure,
        missed=missed,
    )

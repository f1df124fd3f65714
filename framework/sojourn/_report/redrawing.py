"""Whole curves for the pictures of one question, whose own times are too few to draw a line through."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

import attrs

from sojourn._document import Chart, Document, Section
from sojourn._errors import InputError, SojournWarning
from sojourn._present.charts import ENOUGH_FOR_A_LINE
from sojourn._report import times
from sojourn._report.inquiry import Inquiry
from sojourn._report.parts import roughness
from sojourn._results import PassageResult, Result, TotalsResult, TransientResult

if TYPE_CHECKING:
    from sojourn._asking import Options
    from sojourn._model import Model


def redrawn(
    result: PassageResult | TransientResult | TotalsResult,
    model: Model,
    start: str | None,
    elapsed: float | str,
    options: Options,
) -> Document:
    """The result's document, with its charts drawn from 0 to its last time, or to a time that suits it."""
    try:
        return _redrawn(result, Inquiry.of(model, start, elapsed, None, (), options))
    except InputError as error:
        warnings.warn(f"only the times asked for are drawn: {error}", SojournWarning, stacklevel=2)
        return result.document()


def _redrawn(result: PassageResult | TransientResult | TotalsResult, inquiry: Inquiry) -> Document:
    document, model = result.document(), inquiry.model
    end = float(result.times.max(initial=0.0))
    if isinstance(result, PassageResult) and not end and result.probability > 0:
        late = inquiry.sketch(model.passage, result.to, result.avoid, quantiles=0.99, span=result.probability)
        end = 1.15 * max(late.quantiles["0.99"], result.deadline or 0.0)
    if len(result.times) >= ENOUGH_FOR_A_LINE or not 0 < end < math.inf:
        return document
    grid = times.dense(0.0, end)
    sketch: Result
    if isinstance(result, PassageResult):
        sketch = inquiry.sketch(model.passage, result.to, result.avoid, times=grid, span=result.probability)
        sketch = attrs.evolve(sketch, deadline=result.deadline)
    elif isinstance(result, TransientResult):
        sketch = inquiry.sketch(model.transient, grid, span=max(1 - result.availability.min(), 0.01))
    else:
        sketch = inquiry.sketch(model.totals, grid, span=1.0)
    charts = [
        part for section in sketch.document().sections for part in section.parts if isinstance(part, Chart)
    ]
    *others, method = [
        Section(section.title, [part for part in section.parts if not isinstance(part, Chart)])
        for section in document.sections
    ]
    drawn = Section("Charts", [*charts, *roughness(sketch)])
    place = int(isinstance(result, PassageResult))
    return attrs.evolve(document, sections=[*others[:place], drawn, *others[place:], method])

"""The report: every figure that applies to a model, most useful first."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Unpack

from sojourn import _present, _registry
from sojourn._document import Document, Figures, Number, Part, Section
from sojourn._errors import AccuracyWarning, InputError, SojournWarning
from sojourn._present import accuracy
from sojourn._present.digits import cell_text
from sojourn._present.models import title_of
from sojourn._present.wording import in_words, sentence
from sojourn._report import clock, closing, course, delay, failure, long_run, phases, ranking, sailings, trip
from sojourn._report.inquiry import Draft, Inquiry
from sojourn._results import Presentable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn._analyses import Times, When
    from sojourn._asking import Options
    from sojourn._model import Model

_CHAPTERS: dict[str, Callable[[Inquiry, Draft], None]] = {
    "the drawing": closing.drawing,
    "the trip": trip.chapter,
    "the connections": sailings.chapter,
    "the delay": delay.chapter,
    "time and risk by phase": phases.chapter,
    "the time to failure": failure.chapter,
    "the long run": long_run.chapter,
    "state probabilities over time": course.states,
    "the totals": course.totals,
    "what matters most": ranking.chapter,
    "the inputs": closing.inputs,
}


class ModelReport(Presentable):
    """Its JSON keys are its attributes. Curves for pictures are computed when one is first asked for."""

    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry = inquiry
        self._warned: set[str] = set()
        self._plain = self._write(pictures=False)
        self._pictured: Document | None = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._plain.data:
            raise AttributeError(f"this report has no {name!r}")
        return self._plain.data[name]

    def __repr__(self) -> str:
        return f"<report on {self._plain.title}>"

    def document(self, *, pictures: bool = False) -> Document:
        if not pictures:
            return self._plain
        self._pictured = self._pictured or self._write(pictures=True)
        return self._pictured

    def render(self, format: str = "text") -> str | bytes:
        return _present.render(self.document(pictures=_registry.find("report", format).pictures), format)

    def plot(self, ax: Axes | None = None) -> Axes:
        return _present.plot(self.document(pictures=True), ax)

    def _write(self, *, pictures: bool) -> Document:
        inquiry, draft = self._inquiry, Draft(pictures)
        for subject, chapter in _CHAPTERS.items():
            with draft.attempt(subject):
                chapter(inquiry, draft)
        if not draft.results:
            raise draft.faults[0]
        missed = [
            sentence(f"{subject}: {reason}")
            for subject, result in draft.results.items()
            for reason in accuracy.missed(result)
        ]
        self._warn(missed, AccuracyWarning)
        self._warn(
            [f"left out: {what}. {sentence(why)}" for what, why in draft.omitted.items()], SojournWarning
        )
        data = {
            "model": inquiry.model.name,
            "time_unit": inquiry.unit,
            **draft.data,
            "omitted": draft.omitted,
            "solver": ", ".join(dict.fromkeys(result.solver for result in draft.results.values())),
            "error": max(result.error for result in draft.results.values()),
            "within_tolerance": not missed,
        }
        sections = [_opening(inquiry, draft), *draft.sections, closing.method(draft)]
        return Document(title_of(inquiry.model), data, sections, missed)

    def _warn(self, messages: list[str], category: type[Warning]) -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, category, stacklevel=6)


def _opening(inquiry: Inquiry, draft: Draft) -> Section:
    words = list(draft.summary)
    if inquiry.start:
        spent = f", after {cell_text(Number(inquiry.elapsed, inquiry.unit))} there" if inquiry.elapsed else ""
        what = "Times" if inquiry.deadline is None else "Times, the deadline too,"
        now = f" The clock is taken to show {clock.now(inquiry)}." if clock.now(inquiry) else ""
        words.insert(0, f"{what} count from now, in {inquiry.start}{spent}.{now}")
    if simulated := [subject for subject, result in draft.results.items() if accuracy.simulated(result)]:
        which = "All figures are" if len(simulated) == len(draft.results) else "Some figures are"
        words.append(f"{which} simulated, and shown to the digits that are known.")
    if draft.omitted:
        words.append(sentence(f"left out, for the reasons given at the end: {in_words(draft.omitted)}"))
    parts: list[Part] = [Figures(draft.headline)] if draft.headline else []
    return Section("At a glance", [*parts, *[" ".join(words)] * bool(words)])


def build(
    model: Model,
    *,
    start: str | None = None,
    elapsed: When = 0.0,
    deadline: When | None = None,
    times: Times = (),
    **options: Unpack[Options],
) -> ModelReport:
    """Bad arguments are refused here. After that, a figure that cannot be had is left out with its reason."""
    inquiry = Inquiry.of(
        model, start, elapsed, model.deadline if deadline is None else deadline, times, options
    )
    if deadline is not None and not inquiry.goal:
        fix = "Ask for a passage to the state that is to be reached in time."
        raise InputError("the model has no `done` to arrive at", fix=fix, key="deadline")
    return ModelReport(inquiry)

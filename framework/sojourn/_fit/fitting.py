"""`sojourn.fit`: reads the log, checks what is asked, and puts the result together."""

from __future__ import annotations

import numbers
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from sojourn._errors import InputError, SojournWarning, located, suggest
from sojourn._fit import bootstrap as resampling
from sojourn._fit import candidates, modelling
from sojourn._fit.figures import Headlines
from sojourn._fit.histories import Histories
from sojourn._fit.modelling import Outline
from sojourn._fit.result import FitResult
from sojourn._fit.states import Plan, fit_states
from sojourn._fit.transitions import Form
from sojourn._logs import Layout, read_stays, read_table
from sojourn._logs.stays import CENSORED, Stays
from sojourn._questions import Settings
from sojourn._solving import settings_from

if TYPE_CHECKING:
    from sojourn._logs.table import Table

Names: TypeAlias = str | int | Iterable[str | int] | None
_FORMS = ("race", "branch")


def _names(given: Names) -> tuple[str, ...]:
    items = (
        given
        if isinstance(given, Iterable) and not isinstance(given, str)
        else []
        if given is None
        else [given]
    )
    return tuple(name for item in items for part in str(item).split(",") if (name := part.strip()))


@attrs.frozen(kw_only=True)
class Request:
    """What to fit. The fields are named like the command line's flags."""

    dist: tuple[str, ...] = attrs.field(default=(), converter=_names)
    form: Form | None = None
    failed: tuple[str, ...] = attrs.field(default=(), converter=_names)
    down: tuple[str, ...] = attrs.field(default=(), converter=_names)
    degraded: tuple[str, ...] = attrs.field(default=(), converter=_names)
    bootstrap: int = 0

    def __attrs_post_init__(self) -> None:
        if self.form not in (None, *_FORMS):
            raise InputError(f"unknown form {self.form!r}", key="--form", fix=suggest(self.form, _FORMS))
        if not isinstance(self.bootstrap, numbers.Integral) or not (
            self.bootstrap == 0 or self.bootstrap > 1
        ):
            raise InputError(
                f"{self.bootstrap!r} is not a number of resamples",
                key="--bootstrap",
                fix="Give one such as 200.",
            )

    def statuses(self, states: Iterable[str]) -> tuple[dict[str, str], list[str]]:
        given = {"failed": self.failed, "down": self.down, "degraded": self.degraded}
        return modelling.statuses(list(states), given)

    def plan(self) -> Plan:
        form = self.form or "branch"
        if not self.dist:
            return Plan(form=form, candidates=candidates.automatic(), extras=candidates.pairs())
        kept = self.dist == ("empirical",)
        return Plan(form=form, candidates=() if kept else candidates.named(self.dist), strict=True)


def fit(
    log: object,
    *,
    dist: str | Iterable[str] | None = None,
    form: Form | None = None,
    failed: Names = None,
    down: Names = None,
    degraded: Names = None,
    bootstrap: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    executor: str | None = None,
    **reading: Any,
) -> FitResult:
    """Fit a model to a log: a file, a data frame, a dict of columns or a list of rows.

    `dist` limits the laws to choose from. `failed`, `down` and `degraded` give states that status.
    `reading` takes the command line's flags for logs, such as `id`, `from_`, `stages` and `skip_bad_rows`.
    """
    if "from" in reading:
        reading["from_"] = reading.pop("from")
    for keyword in reading.keys() - attrs.fields_dict(Layout):
        known = [*attrs.fields_dict(Layout), *attrs.fields_dict(Request)]
        raise TypeError(f"unknown option {keyword!r}. {suggest(keyword, known)}")
    request = Request(dist=dist, form=form, failed=failed, down=down, degraded=degraded, bootstrap=bootstrap)
    settings = settings_from({"seed": seed, "workers": workers, "executor": executor})
    result = fit_log(log, Layout(**reading), request, settings)
    for warning in result.warnings:
        warnings.warn(warning, SojournWarning, stacklevel=2)
    return result


def fit_log(log: object, layout: Layout, request: Request, settings: Settings) -> FitResult:
    from sojourn._fit.moment_tables import as_summary

    plan = request.plan()
    file = os.fspath(log) if isinstance(log, str | os.PathLike) else ""
    name = Path(file).stem or "fitted"
    table = read_table(log, layout, may_skip=True)
    with located(file=file):
        if summary := as_summary(table):
            return _fit_summary(summary, name, request)
        stays = read_stays(table, layout)
        del table
        # A row for each possible move is how competing risks are written down.
        form: Form = request.form or ("race" if stays.shape == "moves" else "branch")
        return _fit_stays(stays, name, attrs.evolve(plan, form=form), request, settings)


def _fit_stays(stays: Stays, name: str, plan: Plan, request: Request, settings: Settings) -> FitResult:
    if (stays.target == CENSORED).all():
        raise InputError(
            "every stay is censored", fix="A fit needs stays that ended. Check --status and --to."
        )
    if not stays.duration.any():
        raise InputError("every stay has length 0", fix="Check the column of times.")
    statuses, status_notes = request.statuses(stays.states)
    states, histories = fit_states(stays, plan, progress=settings.progress), Histories(stays)
    outline = Outline(
        name=name, time_unit=stays.time_unit, form=plan.form, start=histories.start(), statuses=statuses
    )
    model = modelling.build(states, outline)

    notes = [*stays.notes, *status_notes]
    if (zeros := int(((stays.duration == 0) & (stays.target != CENSORED)).sum())) and plan.candidates:
        shortest = next(state.sample.instant for state in states.values() if state.sample)
        notes.append(
            f"Stays of length 0 ({zeros:,}) count as shorter than {shortest:.3g} {stays.time_unit}, "
            "half the shortest other stay."
        )
    if not stays.linked and len(states) > 1:
        notes.append(f"The log names no entities, so the start is taken to be {', '.join(outline.start)}.")
    intervals = None
    if request.bootstrap:
        intervals = resampling.intervals(
            histories, states, plan, outline, Headlines.of(model), request.bootstrap, settings
        )
    return FitResult(
        model, tuple(notes), states=states, outline=outline, histories=histories, intervals=intervals
    )


def _fit_summary(table: Table, name: str, request: Request) -> FitResult:
    from sojourn._fit.moment_tables import read_summary

    if request.bootstrap or request.form == "race" or len(request.dist) > 1:
        raise InputError(
            "a summary of means and spreads allows no --bootstrap, no --form race and only one --dist",
            fix="Leave them out, or fit the log itself.",
        )
    states, unit, notes = read_summary(table, request.dist[0] if request.dist else "gamma")
    targets = (target for state in states.values() for target in state.transitions)
    statuses, status_notes = request.statuses(dict.fromkeys([*states, *targets]))
    outline = Outline(
        name=name, time_unit=unit, form="branch", start={next(iter(states)): 1.0}, statuses=statuses
    )
    return FitResult(
        modelling.build(states, outline), (*notes, *status_notes), states=states, outline=outline
    )

"""Chooses a solver for a question, falls back to the next, and verifies with another."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypedDict

import attrs
import numpy as np

from sojourn import _registry
from sojourn._errors import AccuracyWarning, InputError, located, suggest
from sojourn._fields import POSITIVE, Kind
from sojourn._process import Process
from sojourn._questions import Answer, PassageAnswer, Question, Settings, SteadyAnswer, TransientAnswer
from sojourn._results import Verification
from sojourn._solver import Solver

_TOLERANCE = Kind(low=0, high=1, low_allowed=False)


class Options(TypedDict, total=False):
    """How to solve. All may be left out or None."""

    solver: str | None
    tolerance: float | None
    seed: int | None
    verify: bool
    budget: float | None
    workers: int | None
    executor: str | None
    progress: Callable[[str, float | None], None] | None


class Solved(NamedTuple):
    answer: Answer
    solver: str
    tolerance: float
    verification: Verification | None = None


def settings_from(options: Options) -> Settings:
    for key in options:
        if key not in Options.__annotations__:
            raise TypeError(f"unknown option {key!r}. {suggest(key, Options.__annotations__)}")
    given = {
        key: value for key, value in options.items() if value is not None and key not in ("solver", "verify")
    }
    for key, kind in (("tolerance", _TOLERANCE), ("budget", POSITIVE)):
        if key in given:
            with located(key):
                given[key] = kind.read(given[key])
    for key, least in (("seed", 0), ("workers", 1)):
        value = given.get(key, least)
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{value!r} is not a whole number of {least} or more", key=key)
    if given.get("executor"):
        with located("executor"):
            _registry.find("executor", str(given["executor"]).partition("=")[0])
    return Settings(**given)  # type: ignore[arg-type]


def candidates(process: Process, question: Question, name: str | None = None) -> Iterator[Solver]:
    """The solvers that can answer, best first; or the one that is named. Each is asked only in its turn."""
    if name not in (None, "auto"):
        with located("solver"):
            solver: Solver = _registry.find("solver", name)
            if reason := solver.refusal(process, question):
                able = ", ".join(other.name for other in candidates(process, question))
                raise InputError(
                    f"{name} cannot answer this: {reason}", fix=f"Leave the choice open, or use {able}."
                )
        yield solver
        return
    solvers: list[Solver] = list(_registry.available("solver").values())
    refusals = []
    for solver in sorted(solvers, key=lambda each: (each.estimates, each.cost(process, question), each.name)):
        if reason := solver.refusal(process, question):
            refusals.append(f"{solver.name}: {reason}")
        else:
            yield solver
    if len(refusals) == len(solvers):
        raise InputError(f"no solver can answer this ({'; '.join(refusals)})")


def solve(process: Process, question: Question, options: Options) -> Solved:
    """The best answer. It warns if that misses the tolerance."""
    settings = settings_from(options)
    solvers = candidates(process, question, options.get("solver"))
    deadline = time.monotonic() + settings.budget
    best = _run(next(solvers), process, question, settings)
    while best.answer.error > best.tolerance and (left := deadline - time.monotonic()) > settings.budget / 10:
        solver = next(solvers, None)
        if solver is None or (solver.estimates and best.answer.error <= solver.default_tolerance):
            break
        # An estimate cannot reach a numerical tolerance, so it is asked only for its own.
        tolerance = max(best.tolerance, solver.default_tolerance) if solver.estimates else best.tolerance
        other = _run(solver, process, question, attrs.evolve(settings, budget=left, tolerance=tolerance))
        if other.answer.error < best.answer.error:
            best = other._replace(tolerance=best.tolerance)
    if options.get("solver") in (None, "auto"):
        best = _explained(best, process, question)
    if options.get("verify"):
        best = _verified(best, process, question, settings)
    if best.answer.error > best.tolerance or (best.verification and not best.verification.agrees):
        miss = f"the error is {best.answer.error:.2g}, for a tolerance of {best.tolerance:g}."
        warnings.warn(f"{miss} {best.answer.remark}".strip(), AccuracyWarning, stacklevel=5)
    return best


def _run(solver: Solver, process: Process, question: Question, settings: Settings) -> Solved:
    tolerance = settings.tolerance or solver.default_tolerance
    try:
        answer = solver.solve(process, question, attrs.evolve(settings, tolerance=tolerance))
    except OverflowError as error:
        raise InputError(
            "a time is too large to compute with", fix="Check the times, or use a longer time_unit."
        ) from error
    if not answer.error >= 0:
        answer = attrs.evolve(answer, error=1.0)
    return Solved(answer, solver.name, tolerance)


def _with_remark(solved: Solved, remark: str) -> Solved:
    return solved._replace(
        answer=attrs.evolve(solved.answer, remark=f"{remark} {solved.answer.remark}".strip())
    )


def _explained(solved: Solved, process: Process, question: Question) -> Solved:
    if not _registry.find("solver", solved.solver).estimates:
        return solved
    from sojourn._kernels.chain import Chain
    from sojourn._timetables import obstacle

    reason = obstacle(process, question) if process.has_timetable else Chain.of(process, question).refusal
    reason = reason or "none of them came closer"
    return _with_remark(solved, f"Simulated, because this model is beyond the numerical solvers: {reason}.")


def _probabilities(answer: Answer) -> np.ndarray:
    if isinstance(answer, PassageAnswer):
        return np.append(answer.cdf, [answer.probability, answer.on_time or 0.0])
    assert isinstance(answer, TransientAnswer | SteadyAnswer)
    return answer.probabilities


def _difference(first: Answer, second: Answer, question: Question) -> float:
    if isinstance(first, PassageAnswer | TransientAnswer | SteadyAnswer):
        gaps = _probabilities(first) - _probabilities(second)
    else:
        spent, counts = (getattr(first, key) - getattr(second, key) for key in ("time_spent", "counts"))
        scales = np.maximum(getattr(question, "times"), 1e-300), np.maximum(getattr(first, "counts"), 1)  # noqa: B009
        gaps = np.vstack([spent / scales[0], counts / scales[1]])
    return float(np.nanmax(np.abs(gaps), initial=0.0))


def _verified(solved: Solved, process: Process, question: Question, settings: Settings) -> Solved:
    others = [solver for solver in candidates(process, question) if solver.name != solved.solver]
    if isinstance(solved.answer, SteadyAnswer) or not len(getattr(question, "times", ())):
        # Without a curve, the numerical solvers all share one linear algebra.
        others.sort(key=lambda solver: not solver.estimates)
    if not others:
        return _with_remark(solved, "No second solver can answer this, so it is not verified.")
    checks = []
    for solver in others:
        loose = attrs.evolve(settings, tolerance=None) if solver.estimates else settings
        checks.append(_run(solver, process, question, loose))
        if checks[-1].answer.error <= max(checks[-1].tolerance, 1e-3):
            break
    check = min(checks, key=lambda each: each.answer.error)
    difference = _difference(solved.answer, check.answer, question)
    # A half-width holds for one value at 99 %; the largest of many differences needs more room.
    room = 2 if _registry.find("solver", check.solver).estimates or solved.answer.half_widths else 1
    agrees = difference <= room * (solved.answer.error + check.answer.error) + 1e-12
    solved = solved._replace(verification=Verification(check.solver, difference, check.answer.error, agrees))
    return (
        solved if agrees else _with_remark(solved, f"The {check.solver} solver differs by {difference:.2g}.")
    )

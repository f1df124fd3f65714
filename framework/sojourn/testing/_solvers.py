"""Checks of a solver: it refuses a problem with a reason, or answers within the error that it states."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sojourn import _questions
from sojourn._questions import Accumulation, Answer, Settings
from sojourn._solver import Solver
from sojourn.testing._expect import Check, by_name, expect, expect_close
from sojourn.testing._problems import PROBLEMS, Problem

_ROUNDING = 1e-12
_CHANCES = ("probability", "probabilities", "embedded", "cdf", "on_time")
_LUCK = 1.6
"""A 99 % half-width times this is four standard errors."""


def answers_some_problem(solver: Solver) -> None:
    expect(_accepted(solver), "it refuses every problem of the suite, so nothing was checked")


def has_a_cost(solver: Solver) -> None:
    for problem in _accepted(solver):
        cost = solver.cost(problem.process, problem.question)
        expect(math.isfinite(cost), f"cost is {cost}, by which solvers cannot be ranked")


def one_seed_gives_one_answer(solver: Solver) -> None:
    for problem in _accepted(solver)[:2]:
        first, again = _solve(solver, problem), _solve(solver, problem)
        for field in problem.right:
            expect_close(f"a second run's {field}", getattr(again, field), getattr(first, field), 0.0)


def _solves_or_refuses(make: Callable[[], Problem], solver: Solver) -> None:
    problem = make()
    refusal = solver.refusal(problem.process, problem.question)
    if refusal is not None:
        expect(isinstance(refusal, str) and refusal, f"refusal gives {refusal!r}. Give None, or the reason")
        return
    answer = _solve(solver, problem)
    wanted = getattr(_questions, f"{type(problem.question).__name__}Answer")
    expect(isinstance(answer, wanted), f"the answer is a {type(answer).__name__}, not a {wanted.__name__}")
    for field, right in problem.right.items():
        given = getattr(answer, field)
        allowed = _stated_error(answer, field, np.array(right), problem) * (_LUCK if solver.estimates else 1)
        expect_close(field, given, right, allowed + _ROUNDING)
        if field in _CHANCES:
            expect_close(f"{field}, a probability,", given, np.clip(given, 0, 1), _ROUNDING)
    expect(
        0 <= answer.error <= solver.default_tolerance or answer.remark,
        f"the error {answer.error:g} is above {solver.default_tolerance:g}, and no remark says why",
    )


def _stated_error(answer: Answer, field: str, right: np.ndarray, problem: Problem) -> Any:
    if field in answer.half_widths:
        return np.asarray(answer.half_widths[field])
    if field in _CHANCES:
        return answer.error
    if isinstance(problem.question, Accumulation):
        return answer.error * (problem.question.times if field == "time_spent" else np.maximum(right, 1))
    return max(10 * answer.error, 1e-9) * np.abs(right)


def _solve(solver: Solver, problem: Problem) -> Answer:
    settings = Settings(tolerance=solver.default_tolerance, seed=1, workers=1)
    return solver.solve(problem.process, problem.question, settings)


def _accepted(solver: Solver) -> list[Problem]:
    problems = [make() for make in PROBLEMS]
    return [problem for problem in problems if solver.refusal(problem.process, problem.question) is None]


CHECKS: dict[str, Check] = by_name(answers_some_problem, has_a_cost, one_seed_gives_one_answer) | {
    f"solves_or_refuses_{make.__name__}": functools.partial(_solves_or_refuses, make) for make in PROBLEMS
}

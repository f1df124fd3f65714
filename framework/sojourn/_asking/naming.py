"""Asks a solver, and gives its arrays their names back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

from sojourn._process import Process
from sojourn._questions import (
    Answer,
    Question,
)
from sojourn._solving import Options, solve
from sojourn._types import Floats

A = TypeVar("A", bound=Answer)

FIRST_DISRUPTION = "The progress of a leg that starts disrupted is taken as that at its first disruption."


def ask(process: Process, question: Question, options: Options, kind: type[A]) -> tuple[A, dict[str, Any]]:
    """The answer, and the fields that every result has."""
    solved = solve(process, question, options)
    assert isinstance(solved.answer, kind)
    remark = solved.answer.remark
    if question.initial[process._resumed_pauses].any():
        remark = f"{remark} {FIRST_DISRUPTION}".strip()
    return solved.answer, {
        "model": process.graph.graph["name"] or "",
        "time_unit": process.time_unit,
        "solver": solved.solver,
        "error": float(solved.answer.error),
        "tolerance": solved.tolerance,
        "remark": remark,
        "half_widths": dict(solved.answer.half_widths),
        "verification": solved.verification,
    }


def numbers_of(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items()}


def by_state(process: Process, values: Floats) -> dict[str, Any]:
    return dict(zip(process.states, values.tolist() if values.ndim == 1 else values, strict=True))

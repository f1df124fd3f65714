"""Curves by Laplace inversion: a damped Fourier series of the exact transform, smoothly filtered.

    f(t) ≈ exp(a·t) · (2/L) · Re Σ′ₖ σ(k/N) · f̂(a + 2πik/L) · exp(2πikt/L)

Jumps and corners are taken out first and put back exactly. The filter confines what is left of them to
their own neighbourhood. N doubles until the last octave of terms no longer matters, and the model can hide
nothing above it.
"""

from __future__ import annotations

from collections.abc import Iterable

from sojourn._curves.solver import CurveSolver
from sojourn._hookspecs import hookimpl
from sojourn._process import Process
from sojourn._questions import Question
from sojourn._solver import Solver
from sojourn_plugins.solvers.inversion.curves import InvertedCurves


class Inversion(CurveSolver):
    name = "inversion"
    method = InvertedCurves

    def cost(self, process: Process, question: Question) -> float:
        return 20.0


@hookimpl
def sojourn_solvers() -> Iterable[Solver]:
    yield Inversion()

"""Probabilities, moments and limits, by linear algebra without subtraction."""

from __future__ import annotations

from sojourn._exact.passage import Moments, passage, passages
from sojourn._exact.steady import steady
from sojourn._kernels.chain import Chain
from sojourn._process import Process
from sojourn._questions import Answer, Passage, Question

__all__ = ["Moments", "answer", "passage", "passages", "steady"]


def answer(process: Process, question: Question) -> Answer:
    """The answer to Steady, or to Passage without its curves. Periods are ignored."""
    chain = Chain.of(process, question)
    return passage(chain, question) if isinstance(question, Passage) else steady(chain)

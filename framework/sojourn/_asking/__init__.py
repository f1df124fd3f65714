"""Turns a user's words into a question, and the solver's answer into a result."""

from sojourn._asking.accounts import totals, visits
from sojourn._asking.first_passage import passage, passages
from sojourn._asking.states import steady, transient
from sojourn._asking.words import charged_start, goal, listed, origin, read_time, read_times
from sojourn._solving import Options

__all__ = [
    "Options",
    "charged_start",
    "goal",
    "listed",
    "origin",
    "passage",
    "passages",
    "read_time",
    "read_times",
    "steady",
    "totals",
    "transient",
    "visits",
]

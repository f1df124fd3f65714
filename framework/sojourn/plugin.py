"""All that a plugin needs beside the names in `sojourn` itself. See docs/plugins.md."""

from sojourn._blocks import Block
from sojourn._document import Chart, Diagram, Document, Figures, Number, Report, Section, Series, Table
from sojourn._fields import Positive, PositiveRate, PositiveTime, Probability, Rate, Time
from sojourn._hookspecs import API_VERSION, hookimpl
from sojourn._laws.atoms import Atoms
from sojourn._laws.base import ContinuousLaw, DiscreteLaw, Law
from sojourn._laws.reading import LawLike, as_law
from sojourn._parallel import Executor
from sojourn._present.digits import cell_text
from sojourn._process import Process
from sojourn._questions import (
    Accumulation,
    AccumulationAnswer,
    Answer,
    Passage,
    PassageAnswer,
    Question,
    Settings,
    Steady,
    SteadyAnswer,
    Transient,
    TransientAnswer,
)
from sojourn._registry import registered
from sojourn._rules import ByFunction, ByTime, Choice, Departure, Race, Resumable
from sojourn._solver import Solver
from sojourn._types import Complexes, Floats

__all__ = [  # noqa: RUF022 - by kind of plugin
    # Every plugin
    "API_VERSION",
    "hookimpl",
    "registered",
    # Parameters and arrays
    "Positive",
    "PositiveRate",
    "PositiveTime",
    "Probability",
    "Rate",
    "Time",
    "LawLike",
    "as_law",
    "Complexes",
    "Floats",
    # Distributions
    "Law",
    "ContinuousLaw",
    "DiscreteLaw",
    "Atoms",
    # Blocks
    "Block",
    # Solvers
    "Solver",
    "Settings",
    "Process",
    "Race",
    "Choice",
    "ByTime",
    "ByFunction",
    "Resumable",
    "Departure",
    "Question",
    "Answer",
    "Passage",
    "PassageAnswer",
    "Transient",
    "TransientAnswer",
    "Accumulation",
    "AccumulationAnswer",
    "Steady",
    "SteadyAnswer",
    # Reports
    "Report",
    "Document",
    "Section",
    "Figures",
    "Table",
    "Chart",
    "Series",
    "Diagram",
    "Number",
    "cell_text",
    # Executors
    "Executor",
]

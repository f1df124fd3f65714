"""From a log to a model: stays → a sample for each state → laws by likelihood → a model, and checks of it."""

from sojourn._fit.fitting import fit
from sojourn._fit.moments import match_moments
from sojourn._fit.result import FitResult

__all__ = ["FitResult", "fit", "match_moments"]

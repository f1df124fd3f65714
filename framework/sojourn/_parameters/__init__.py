"""Parameter paths: a file's keys without `phases` and `states`, joined by slashes."""

from sojourn._parameters.changing import by_period, changed
from sojourn._parameters.listing import Parameter, listed

__all__ = ["Parameter", "by_period", "changed", "listed"]

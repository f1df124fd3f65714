"""The laws that a model file can name."""

from collections.abc import Iterable

from sojourn._hookspecs import hookimpl
from sojourn._laws.base import Law
from sojourn._laws.simple import Exponential, Fixed, Uniform
from sojourn_plugins.distributions._bounded import Pert, Triangular
from sojourn_plugins.distributions._empirical import Empirical
from sojourn_plugins.distributions._gamma import Erlang, Gamma
from sojourn_plugins.distributions._lognormal import Lognormal
from sojourn_plugins.distributions._mixture import Mixture
from sojourn_plugins.distributions._normal import Normal
from sojourn_plugins.distributions._scipy import Scipy
from sojourn_plugins.distributions._weibull import Weibull

__all__ = [
    "Empirical",
    "Erlang",
    "Gamma",
    "Lognormal",
    "Mixture",
    "Normal",
    "Pert",
    "Scipy",
    "Triangular",
    "Weibull",
]


@hookimpl
def sojourn_distributions() -> Iterable[type[Law]]:
    yield from (Fixed, Exponential, Gamma, Erlang, Weibull, Lognormal, Normal)
    yield from (Uniform, Triangular, Pert, Empirical, Mixture, Scipy)

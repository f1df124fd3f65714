"""Phase-type laws for sojourn: exact formulas, fitting, approximation of any law, and export to PRISM."""

from sojourn.plugin import Law, hookimpl

from ._approximate import Approximation, approximate
from ._fit import Fit, fit
from ._laws import Coxian, Hyperexponential, PhaseType
from ._prism import PrismModel, to_prism

__all__ = [
    "Approximation",
    "Coxian",
    "Fit",
    "Hyperexponential",
    "PhaseType",
    "PrismModel",
    "approximate",
    "fit",
    "to_prism",
]

SOJOURN_API = 1


@hookimpl
def sojourn_distributions() -> list[type[Law]]:
    return [PhaseType, Coxian, Hyperexponential]

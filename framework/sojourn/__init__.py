"""Semi-Markov models of multi-phase systems. The public names are listed in `__init__.pyi`."""

import lazy_loader

# Lazy, so that `sojourn --help` and plugin discovery do not pay for NumPy and SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Model files: reading, writing, and the shipped examples."""

from __future__ import annotations

import lazy_loader

# Lazy, so that writing a result or listing the examples does not pay for NumPy and networkx.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

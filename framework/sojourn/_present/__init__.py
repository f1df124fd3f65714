"""Results and models as people read them: documents, tables, plots, drawings and notebook displays."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

from .comparing import compare as compare
from .deriving import sensitivity as sensitivity
from .optimizing import optimize as optimize
from .sweeping import sweep as sweep

from .comparing import ComparisonResult as ComparisonResult
from .comparing import compare as compare
from .deriving import sensitivity as sensitivity
from .optimizing import optimize as optimize
from .optimum import OptimumResult as OptimumResult
from .ranking import SensitivityResult as SensitivityResult
from .sweeping import sweep as sweep
from .swept import SweepResult as SweepResult

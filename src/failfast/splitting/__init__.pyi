from ._chain import Chain
from ._estimator import estimate_splitting
from ._evidence import split_kind
from ._intervals import mean_estimate, next_growth
from ._plan import SplittingPlan
from ._population import Population
from ._result import Level, Splitting
from ._settings import DEFAULT_DECODES, MOVES, SplittingSettings, decodes_per_chain
from ._stages import run_splitting, run_starts
from ._technique import SPLITTING

__all__ = [
    "DEFAULT_DECODES",
    "MOVES",
    "SPLITTING",
    "Chain",
    "Level",
    "Population",
    "Splitting",
    "SplittingPlan",
    "SplittingSettings",
    "decodes_per_chain",
    "estimate_splitting",
    "mean_estimate",
    "next_growth",
    "run_splitting",
    "run_starts",
    "split_kind",
]

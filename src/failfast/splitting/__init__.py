"""The splitting method: ladder, chains, moves, estimators and diagnostics."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.splitting._chain import Chain
    from failfast.splitting._estimator import estimate_splitting
    from failfast.splitting._evidence import split_kind
    from failfast.splitting._plan import SplittingPlan
    from failfast.splitting._result import Level, Splitting
    from failfast.splitting._settings import (
        DEFAULT_DECODES,
        MOVES,
        SplittingSettings,
        decodes_per_chain,
    )
    from failfast.splitting._stages import run_splitting, run_starts
    from failfast.splitting._technique import SPLITTING
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "DEFAULT_DECODES",
    "MOVES",
    "SPLITTING",
    "Chain",
    "Level",
    "Splitting",
    "SplittingPlan",
    "SplittingSettings",
    "decodes_per_chain",
    "estimate_splitting",
    "run_splitting",
    "run_starts",
    "split_kind",
]

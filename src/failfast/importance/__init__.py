"""Independent draws of failures: a core with a known probability, and ordinary noise around it."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.importance._api import run_importance
    from failfast.importance._cores import Cores
    from failfast.importance._evidence import drawn_evidence, drawn_kind
    from failfast.importance._noise import joined, odd_columns, taken
    from failfast.importance._plan import ImportancePlan
    from failfast.importance._result import (
        Importance,
        RateDraws,
        estimate_importance,
        pooled_importance,
    )
    from failfast.importance._settings import IMPORTANCE_PRECISION, ImportanceSettings
    from failfast.importance._shards import ImportanceShard
    from failfast.importance._tally import Failures
    from failfast.importance._technique import IMPORTANCE
    from failfast.importance.proposals.walks import are_covered
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "IMPORTANCE",
    "IMPORTANCE_PRECISION",
    "Cores",
    "Failures",
    "Importance",
    "ImportancePlan",
    "ImportanceSettings",
    "ImportanceShard",
    "RateDraws",
    "are_covered",
    "drawn_evidence",
    "drawn_kind",
    "estimate_importance",
    "joined",
    "odd_columns",
    "pooled_importance",
    "run_importance",
    "taken",
]

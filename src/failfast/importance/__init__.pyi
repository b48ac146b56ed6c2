from ._aim import NarrowDraws, SizedDraws
from ._cores import Cores
from ._evidence import drawn_evidence, drawn_kind
from ._noise import added, odd_columns, odds_of
from ._plan import ImportancePlan
from ._result import Importance, RateDraws, estimate_importance, pooled_importance
from ._settings import IMPORTANCE_PRECISION, ImportanceSettings
from ._shards import ImportanceShard
from ._survey import keeps_only_silent_shots
from ._tally import Failures
from ._technique import IMPORTANCE
from .proposals.stalls import listed_stalls
from .proposals.walks import are_covered

__all__ = [
    "IMPORTANCE",
    "IMPORTANCE_PRECISION",
    "Cores",
    "Failures",
    "Importance",
    "ImportancePlan",
    "ImportanceSettings",
    "ImportanceShard",
    "NarrowDraws",
    "RateDraws",
    "SizedDraws",
    "added",
    "are_covered",
    "drawn_evidence",
    "drawn_kind",
    "estimate_importance",
    "keeps_only_silent_shots",
    "listed_stalls",
    "odd_columns",
    "odds_of",
    "pooled_importance",
]

"""Distance, min-weight logicals, symmetries and the optimal onset."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.minweight._api import (
        estimate_coverage,
        find_logicals,
        find_onset,
        run_logicals,
        run_onset,
    )
    from failfast.minweight._evidence import (
        CONDITIONAL,
        floor_kind,
        has_refuted_onset,
        onset_evidence,
        onset_floor,
        onset_spread,
    )
    from failfast.minweight._family import extrapolate
    from failfast.minweight._logicals import Logicals, listed_logicals
    from failfast.minweight._onset import Onset
    from failfast.minweight._programming import distance_by_programming
    from failfast.minweight._settings import MinweightSettings
    from failfast.minweight._symmetry import column_symmetries
    from failfast.minweight._technique import MINWEIGHT
    from failfast.minweight._time import time_translations
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "CONDITIONAL",
    "MINWEIGHT",
    "Logicals",
    "MinweightSettings",
    "Onset",
    "column_symmetries",
    "distance_by_programming",
    "estimate_coverage",
    "extrapolate",
    "find_logicals",
    "find_onset",
    "floor_kind",
    "has_refuted_onset",
    "listed_logicals",
    "onset_evidence",
    "onset_floor",
    "onset_spread",
    "run_logicals",
    "run_onset",
    "time_translations",
]

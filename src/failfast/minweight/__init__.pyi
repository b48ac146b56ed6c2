from ._api import estimate_coverage, find_logicals, find_onset, run_logicals, run_onset
from ._evidence import (
    CONDITIONAL,
    floor_kind,
    has_refuted_onset,
    onset_evidence,
    onset_floor,
    onset_spread,
)
from ._family import extrapolate
from ._logicals import Logicals, listed_logicals
from ._onset import Onset
from ._orbits import Orbits
from ._programming import distance_by_programming
from ._settings import MinweightSettings
from ._technique import MINWEIGHT

__all__ = [
    "CONDITIONAL",
    "MINWEIGHT",
    "Logicals",
    "MinweightSettings",
    "Onset",
    "Orbits",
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
]

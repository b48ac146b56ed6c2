from ._next_weight import NEXT_WEIGHT
from ._result import WeakSpots
from ._search import find_weak_spots
from ._settings import WeakSpotSettings
from ._technique import WEAK_SPOTS

__all__ = [
    "NEXT_WEIGHT",
    "WEAK_SPOTS",
    "WeakSpotSettings",
    "WeakSpots",
    "find_weak_spots",
]

"""The search for weak spots: light sets of faults that the decoder fails on, however rare."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.weakspots._result import WeakSpots
    from failfast.weakspots._search import find_weak_spots
    from failfast.weakspots._settings import WeakSpotSettings
    from failfast.weakspots._technique import WEAK_SPOTS
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "WEAK_SPOTS",
    "WeakSpotSettings",
    "WeakSpots",
    "find_weak_spots",
]

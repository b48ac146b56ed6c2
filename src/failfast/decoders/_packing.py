"""Moving bits between a system's packed rows and those of its sectors, without unpacking them."""

import itertools
from collections.abc import Sequence

import numpy as np

from failfast.core import Ints, Packed
from failfast.system import BitMatrix, Sector, System


class SectorPacking:
    """The sectors lie side by side in one row, each from the start of a byte."""

    def __init__(self, system: System, sectors: Sequence[Sector]) -> None:
        detectors, places, self._ends = _side_by_side([each.detectors for each in sectors])
        self._apart = BitMatrix.moving(detectors, places, (8 * self._ends[-1], system.detectors))
        observables, places, ends = _side_by_side([each.observables for each in sectors])
        self._together = BitMatrix.moving(places, observables, (system.observables, 8 * ends[-1]))

    def apart(self, syndromes: Packed) -> list[Packed]:
        """The syndromes of each sector."""
        moved = self._apart.times(syndromes)
        return [np.ascontiguousarray(moved[:, a:b]) for a, b in itertools.pairwise(self._ends)]

    def together(self, observables: Sequence[Packed]) -> Packed:
        """The system's observables, from those of each sector."""
        return self._together.times(np.ascontiguousarray(np.concatenate(observables, axis=1)))


def _side_by_side(members: Sequence[Ints]) -> tuple[Ints, Ints, list[int]]:
    """All the members, the place of each in the row, and the bytes at which the sectors meet."""
    ends = [0, *itertools.accumulate((len(each) + 7) // 8 for each in members)]
    places = [8 * end + np.arange(len(each)) for end, each in zip(ends, members, strict=False)]
    return np.concatenate(members), np.concatenate(places), ends

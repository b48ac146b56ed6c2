"""The images of a fault set under a code's symmetries and shifts in time.

They only propose cores, so a map that is no true symmetry costs time and never accuracy.
"""

import numpy as np

from failfast.core import Ints
from failfast.minweight._symmetry import column_symmetries
from failfast.minweight._time import time_translations
from failfast.system import System

_MOST_ENTRIES = 20_000_000
"""Of the table of the group, which is cut short if it would be larger."""
_MOST_ELEMENTS, _MOST_TIMES = 1024, 200


class Orbits:
    def __init__(self, system: System) -> None:
        most = min(_MOST_ELEMENTS, _MOST_ENTRIES // system.columns)
        self._group = _elements(column_symmetries(system), system.columns, most)
        self._steps = [np.append(each, -1) for each in time_translations(system)]
        self.usual_size = len(self._group) * len(self._times(np.array([system.columns // 2])))
        """About how many images a set has."""

    def images(self, columns: Ints) -> Ints:
        """The distinct images, each sorted."""
        moved = self._group[:, self._times(columns)].reshape(-1, len(columns))
        rows = np.unique(np.sort(moved, axis=1), axis=0)
        return np.asarray(rows[np.diff(rows, axis=1).all(axis=1)], dtype=np.int64)

    def name(self, columns: Ints) -> bytes:
        """The same for all the images."""
        times = self._times(columns)
        rows = np.sort(self._group[:, times[np.argmin(times.sum(axis=1))]], axis=1)
        return bytes(rows[np.lexsort(rows.T)[0]].tobytes())

    def _times(self, columns: Ints) -> Ints:
        found = [columns]
        for step in self._steps:
            moved = columns
            while (moved := step[moved]).min() >= 0 and len(found) < _MOST_TIMES:
                found.append(moved)
        return np.array(found)


def _elements(generators: tuple[Ints, ...], columns: int, most: int) -> Ints:
    found = [np.arange(columns, dtype=np.int32)]
    known = {hash(found[0].tobytes())}
    for element in found:
        for generator in generators:
            product = generator[element].astype(np.int32)
            if len(found) < most and (key := hash(product.tobytes())) not in known:
                known.add(key)
                found.append(product)
    return np.array(found)

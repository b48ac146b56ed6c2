"""Adding a random fault to a set, and the probability that additions arrive at a given set."""

import numpy as np
import scipy.sparse

from failfast.core import Floats, Ints
from failfast.importance.proposals._steps import Steps
from failfast.system import System

_ADJACENT = (0.0, 0.3, 0.25, 0.25, 0.2, 0.1)
_NEARBY = (0.0, 0.67, 0.7, 0.6, 0.5, 0.4)
"""For a set of each size, the last also for larger ones: the shares of additions that meet one of
its fired detectors, and that lie `_HOPS` faults further on. The others are anywhere. These shares,
like the favour of a fault, change the variance and not the mean."""
_HOPS = 2
_HARD_SHARE = 0.5
"""Of the first faults, those that are hard even alone. Under BP-LSD on bb12-circuit they are 4% of
the faults, and most failures hold three of them."""


class Additions:
    """A fault is picked in proportion to its probability. If it is the first of its set or is to
    lie near it, that is multiplied by its detectors, and by a further factor if it is `hard`."""

    def __init__(self, system: System, p: float, hard: Ints) -> None:
        detectors = np.maximum(np.diff(system.checks.indptr), 1)
        self._favour = favour = detectors.astype(np.float64)
        masses = Steps(system, p).chances * favour
        if 0 < (share := masses[hard].sum() / masses.sum()) < _HARD_SHARE:
            favour[hard] *= _HARD_SHARE / (1 - _HARD_SHARE) * (1 - share) / share
        self._steps = steps = Steps(system, p, favour)
        self._checks = system.checks.to_sparse().astype(np.float64)
        self.chances = steps.chances
        self._sums, self._favoured_sums = np.cumsum(self.chances), np.cumsum(self.chances * favour)
        self._per_mass = 1 / np.where(steps.masses > 0, steps.masses, 1)
        self._plain = Steps(system, p)
        diagonal = scipy.sparse.diags_array
        crossing = diagonal(1 / np.where(self._plain.masses > 0, self._plain.masses, 1))
        leaving = diagonal(self.chances / detectors)
        self._hop = (crossing @ self._checks @ leaving @ self._checks.T).tocsr()

    def draw(self, table: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """The rows that gain a fault which they did not hold, and those rows with it."""
        adjacent, nearby = _shares(table.shape[1])
        marks = rng.random(len(table))
        sums = self._sums if table.shape[1] else self._favoured_sums
        added = np.searchsorted(sums, rng.random(len(table)) * sums[-1], "right")
        if (local := np.flatnonzero(marks < adjacent + nearby)).size:
            alive, detectors = self._steps.fired_detector(table[local], rng)
            further = marks[local[alive]] >= adjacent
            for _ in range(_HOPS):
                crossed = self._plain.column_at(detectors[further], rng)
                detectors[further] = self._plain.detector_of(crossed, rng)
            added[local] = -1
            added[local[alive]] = self._steps.column_at(detectors, rng)
        kept = np.flatnonzero((added >= 0) & (table != added[:, None]).all(axis=1))
        return kept, np.column_stack([table, added])[kept]

    def arrivals(self, columns: Ints) -> Floats:
        """For each column, the probability that additions make this set and add that column last.

        It is divided by the product of the columns' chances.
        """
        size = len(columns)
        members = np.arange(2**size)[:, None] >> np.arange(size) & 1
        own = self._checks[:, columns].toarray()
        at_once = near = own * self._per_mass[:, None]
        for _ in range(_HOPS):
            near = self._hop @ near
        seen = np.flatnonzero(own.any(axis=1))
        fired = members @ own[seen].T % 2
        fired /= np.maximum(fired.sum(axis=1, keepdims=True), 1)
        sizes = members.sum(axis=1)
        adjacent, nearby = np.array(list(map(_shares, range(size + 1))))[sizes].T[:, :, None]
        ratios = adjacent * (fired @ at_once[seen]) + nearby * (fired @ near[seen])
        ratios[0] = 1 / self._favoured_sums[-1]
        ratios *= self._favour[columns]
        ratios[1:] += (1 - adjacent - nearby)[1:] / self._sums[-1]
        reached, last = np.eye(1, 2**size)[0], np.zeros((1, size))
        for count in range(1, size + 1):
            subsets = np.flatnonzero(sizes == count)
            before = subsets[:, None] ^ 1 << np.arange(size)
            last = members[subsets] * reached[before] * ratios[before, np.arange(size)]
            reached[subsets] = last.sum(axis=1)
        return np.asarray(last[0])


def _shares(size: int) -> tuple[float, float]:
    index = min(size, len(_ADJACENT) - 1)
    return _ADJACENT[index], _NEARBY[index]

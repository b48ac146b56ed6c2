"""Moves of the faults that no post-selected detector sees. Each leaves their law unchanged.

The faults are a Poisson process, in which a column occurs if it is hit an odd number of times. Few
of a shot's faults matter, so a move changes each with some chance, and one call judges them all.
"""

import numpy as np

from failfast.confidence._watched import watched_columns
from failfast.core import Bools, Floats, Ints
from failfast.system import FaultSets, System, owners

_JUMPS = 0.7
"""The share of the moves. On surface codes jumps renew a failure twice as fast as births.
Where a shot has hardly any fault it is lower, since births are then what the ladder waits for."""
_NEARLY_A_COIN = np.nextafter(0.5, 0)


class Moves:
    def __init__(self, system: System, p: float) -> None:
        chances = np.minimum(system.column_probabilities(p), _NEARLY_A_COIN)
        hits = -np.log1p(-2 * chances) / 2 * ~watched_columns(system)
        by_detector = system.checks.to_sparse().tocsr()
        self._checks, self._sizes = system.checks, np.diff(system.checks.indptr)
        self._sums = np.append(0, np.cumsum(hits))
        self._jumps = _JUMPS * -np.expm1(-hits.sum() / 2)
        self._starts, self._neighbours = by_detector.indptr, by_detector.indices.astype(np.int64)
        self._neighbour_sums = np.append(0, np.cumsum(hits[self._neighbours]))

    def fresh(self, shares: Floats, rng: np.random.Generator) -> FaultSets:
        """For each shot, this share of the noise."""
        counts = rng.poisson(shares * self._sums[-1])
        places = rng.random(counts.sum()) * self._sums[-1]
        return FaultSets(np.append(0, np.cumsum(counts)), _found(self._sums, places))

    def proposed(
        self, sets: FaultSets, chance: float, rng: np.random.Generator
    ) -> tuple[FaultSets, Bools]:
        """With those that have changed. In some of the sets faults die and are born, and in the
        others they jump to a column that shares a detector."""
        owner, jumps = owners(sets), rng.random(len(sets)) < self._jumps
        picked = rng.random(len(owner)) < chance
        columns = sets.columns.copy()
        jumping = np.flatnonzero(picked & jumps[owner] & (self._sizes[columns] > 0))
        columns[jumping] = self._jumped(columns[jumping], rng)
        stays, born = ~picked | jumps[owner], self.fresh(np.where(jumps, 0, chance), rng)
        changed = born.weights > 0
        changed[owner[~stays | (columns != sets.columns)]] = True
        owner = np.append(owner[stays], owners(born))
        columns = np.append(columns[stays], born.columns)[np.argsort(owner, kind="stable")]
        offsets = np.cumsum(np.bincount(owner + 1, minlength=len(sets) + 1))
        return FaultSets(offsets, columns), changed

    def _jumped(self, columns: Ints, rng: np.random.Generator) -> Ints:
        """One of its detectors, and then a column there by its intensity. Metropolis's ratio is
        that of the two numbers of detectors."""
        sizes, sums = self._sizes[columns], self._neighbour_sums
        detectors = self._checks.indices[self._checks.indptr[columns] + rng.integers(sizes)]
        first, last = self._starts[detectors], self._starts[detectors + 1]
        places = _found(sums, rng.uniform(sums[first], sums[last]))
        others = self._neighbours[np.minimum(places, len(self._neighbours) - 1)]
        accepted = (places < last) & (rng.random(len(columns)) * self._sizes[others] < sizes)
        return np.where(accepted, others, columns)


def _found(sums: Floats, places: Floats) -> Ints:
    return np.searchsorted(sums, places, side="right") - 1

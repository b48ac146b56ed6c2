"""Random steps between a system's faults and its detectors."""

import numpy as np

from failfast.core import Floats, Ints
from failfast.importance._noise import odd_columns
from failfast.system import FaultSets, System, taken


class Steps:
    def __init__(self, system: System, p: float, favour: Floats | float = 1.0) -> None:
        """`favour` multiplies the odds on each column when one is picked."""
        self._checks = system.checks
        self.rows = system.checks.to_sparse().tocsr()
        self.chances = system.column_probabilities(p) * (np.diff(system.checks.indptr) > 0)
        """For each column that a detector sees, the probability that it is odd."""
        self._sums = np.concatenate([[0], np.cumsum((self.chances * favour)[self.rows.indices])])
        self.masses = np.diff(self._sums[self.rows.indptr])
        """For each detector, the sum of those."""

    def fired_detector(self, table: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """The rows of columns that fire any detector, and for each of those a random one."""
        checks = self._checks
        each = taken(FaultSets(checks.indptr, checks.indices), table.ravel())
        fired = odd_columns(FaultSets(each.offsets[:: table.shape[1]], each.columns), checks.rows)
        alive = np.flatnonzero(fired.weights)
        return alive, fired.columns[fired.offsets[alive] + rng.integers(fired.weights[alive])]

    def column_at(self, detectors: Ints, rng: np.random.Generator) -> Ints:
        """For each detector one of its columns, in proportion to their chances."""
        first, last = self.rows.indptr[detectors], self.rows.indptr[detectors + 1] - 1
        marks = self._sums[first] + rng.random(len(detectors)) * self.masses[detectors]
        places = np.clip(np.searchsorted(self._sums, marks, "right") - 1, first, last)
        return np.asarray(self.rows.indices[places], dtype=np.int64)

    def detector_of(self, columns: Ints, rng: np.random.Generator) -> Ints:
        starts = self._checks.indptr
        return self._checks.indices[rng.integers(starts[columns], starts[columns + 1])]

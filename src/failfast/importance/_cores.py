"""Failures around listed cores, on any hypergraph."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.special import logsumexp

from failfast.core import Floats, InputError, Ints
from failfast.importance._noise import odd_columns, owners, taken, with_noise
from failfast.system import FaultSets, System

_PRODUCT_ENTRIES = 4_000_000
"""The most pairs of a set and a core that are compared at once: about 50 MB."""


@dataclass(frozen=True, eq=False)
class Cores:
    """Distinct sets of columns. A fault set holds a core if each of its columns is odd in it."""

    sets: FaultSets
    columns: int
    """The number of columns of the system."""

    @classmethod
    def of(cls, system: System, sets: FaultSets) -> Self:
        """The cores that these fault sets reduce to, once pairs of copies have cancelled.

        Sets that no shot can hold are left out.
        """
        if sets.columns.size and not 0 <= sets.columns.min() <= sets.columns.max() < system.columns:
            raise InputError(f"a core names a column outside the system's {system.columns}")
        odd = odd_columns(sets, system.columns)
        if system.has_sites:
            odd = taken(odd, np.flatnonzero(system.allows(odd)))
        data, ends = odd.columns.tobytes(), (8 * odd.offsets).tolist()
        first: dict[bytes, int] = {}
        for index, (start, end) in enumerate(pairwise(ends)):
            first.setdefault(data[start:end], index)
        return cls(taken(odd, np.fromiter(first.values(), np.int64, len(first))), system.columns)

    def __len__(self) -> int:
        return len(self.sets)

    def log_probabilities(self, system: System, p: float) -> Floats:
        """For each core, the logarithm of the probability that a shot holds it."""
        logs = np.log(system.column_probabilities(p))[self.sets.columns]
        return np.bincount(owners(self.sets), logs, len(self)).astype(np.float64)

    def count(self, faults: FaultSets) -> Ints:
        """For each fault set, how many of the cores it holds."""
        odd = _incidence(odd_columns(faults, self.columns), self.columns)
        sizes = self.sets.weights
        counts = np.full(len(faults), np.count_nonzero(sizes == 0), dtype=np.int64)
        work = np.cumsum(odd @ np.diff(self._by_column.indptr).astype(np.int64))
        cuts = np.flatnonzero(np.diff(work // _PRODUCT_ENTRIES)) + 1
        for start, end in pairwise([0, *cuts.tolist(), len(faults)]):
            shared = (odd[start:end] @ self._by_column).tocoo()
            held = shared.row[shared.data == sizes[shared.col]]
            counts[start:end] += np.bincount(held, minlength=end - start)
        return counts

    def draw(
        self, system: System, p: float, shots: int, rng: np.random.Generator
    ) -> tuple[FaultSets, Floats]:
        """Fault sets that hold a core, and the logarithms of their weights.

        For any event, the mean of weight × [the event] is the probability per shot taken that it
        occurs in a set that holds a core. A discarded shot is an outcome like any other, so with
        post-selection the mean over failures must still be divided by the share that is kept.
        """
        faults, log_total = self.propose(system, p, shots, rng)
        return faults, log_total - np.log(self.count(faults))

    def propose(
        self, system: System, p: float, shots: int, rng: np.random.Generator
    ) -> tuple[FaultSets, float]:
        """As `draw`, with the logarithm of the weight that a set has if it holds just one core."""
        if not len(self):
            raise InputError("there are no cores to draw from")
        logs = self.log_probabilities(system, p)
        log_total = float(logsumexp(logs))
        chosen = rng.choice(len(self), shots, p=np.exp(logs - log_total))
        return with_noise(system, p, taken(self.sets, chosen), rng), log_total

    @cached_property
    def _by_column(self) -> Any:
        return _incidence(self.sets, self.columns).T.tocsr()


def _incidence(sets: FaultSets, columns: int) -> Any:
    ones = np.ones(len(sets.columns), dtype=np.int32)
    return scipy.sparse.csr_array((ones, sets.columns, sets.offsets), shape=(len(sets), columns))

"""Failures around listed cores, on any hypergraph."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.special import logsumexp

from failfast._native.parity import held_sums, lexical_order
from failfast.core import Floats, InputError, Ints
from failfast.importance._noise import odd_columns, with_noise
from failfast.sampling import Chances, real_chances
from failfast.system import FaultSets, System, joined, taken


@dataclass(frozen=True, eq=False)
class Cores:
    """Distinct sets of columns. A fault set holds a core if each of its columns is odd in it."""

    sets: FaultSets
    columns: int
    """The number of columns of the system."""
    boosts: Floats | None = None
    """For each core, how often it is drawn, relative to its probability. By default 1."""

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
        return real_chances(system, p).log_held(self.sets)

    def log_draws(self, chances: Chances) -> Floats:
        """Each core is drawn in proportion to the exponential of these."""
        return chances.log_held(self.sets) + np.log(self._boosts)

    def plus(self, sets: FaultSets) -> "Cores":
        """With those of these sets that hold none of the cores."""
        others = taken(sets, np.flatnonzero(self.count(sets) == 0))
        boosts = np.append(self._boosts, np.ones(len(others)))
        return Cores(joined([self.sets, others]), self.columns, boosts)

    def count(self, faults: FaultSets) -> Ints:
        """For each fault set, how many of the cores it holds."""
        return self._sums(faults, np.ones(len(self))).astype(np.int64)

    def boosted_count(self, faults: FaultSets) -> Floats:
        return self._sums(faults, self._boosts)

    def _sums(self, faults: FaultSets, values: Floats) -> Floats:
        (order, cores), odd = self._in_order, odd_columns(faults, self.columns)
        return held_sums(cores.offsets, cores.columns, values[order], odd.offsets, odd.columns)

    def draw(
        self, system: System, p: float, shots: int, rng: np.random.Generator
    ) -> tuple[FaultSets, Floats]:
        """Fault sets that hold a core, and the logarithms of their weights.

        For any event, the mean of weight × [the event] is the probability per shot taken that it
        occurs in a set that holds a core. A discarded shot is an outcome like any other, so with
        post-selection the mean over failures must still be divided by the share that is kept.
        """
        faults, log_total = self.propose(system, p, shots, rng)
        return faults, log_total - np.log(self.boosted_count(faults))

    def propose(
        self, system: System, p: float, shots: int, rng: np.random.Generator
    ) -> tuple[FaultSets, float]:
        """As `draw`, with the logarithm of the weight that a set has if it holds just one core."""
        chosen, log_total = self.choose(system, p, shots, rng)
        return with_noise(system, p, taken(self.sets, chosen), rng), log_total

    def choose(
        self, system: System, p: float, shots: int, rng: np.random.Generator
    ) -> tuple[Ints, float]:
        """As `propose`, but only the indices of the cores."""
        if not len(self):
            raise InputError("there are no cores to draw from")
        logs = self.log_draws(real_chances(system, p))
        log_total = float(logsumexp(logs))
        return rng.choice(len(self), shots, p=np.exp(logs - log_total)), log_total

    def crowding(self, system: System, p: float, sets: FaultSets) -> Floats:
        """For each set, the probability of the cores that hold one of its columns, on average."""
        masses = self._by_column @ (np.exp(self.log_probabilities(system, p)) * self._boosts)
        return np.asarray(_incidence(sets, self.columns) @ masses / np.maximum(sets.weights, 1))

    def log_total(self, system: System, p: float) -> float:
        return float(logsumexp(self.log_draws(real_chances(system, p))))

    @property
    def _boosts(self) -> Floats:
        return np.ones(len(self)) if self.boosts is None else self.boosts

    @cached_property
    def _in_order(self) -> tuple[Ints, FaultSets]:
        ascending = odd_columns(self.sets, self.columns)
        order = lexical_order(ascending.offsets, ascending.columns)
        return order, taken(ascending, order)

    @cached_property
    def _by_column(self) -> Any:
        return _incidence(self.sets, self.columns).T.tocsr()


def _incidence(sets: FaultSets, columns: int) -> Any:
    ones = np.ones(len(sets.columns), dtype=np.int32)
    return scipy.sparse.csr_array((ones, sets.columns, sets.offsets), shape=(len(sets), columns))

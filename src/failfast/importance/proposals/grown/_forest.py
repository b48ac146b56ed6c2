"""Fault sets that grow one fault at a time, and branch where the decoder finds them hard."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from failfast.core import Floats, Ints
from failfast.decoders import hasty, pace_of
from failfast.events import Event
from failfast.importance.proposals.grown._additions import Additions
from failfast.system import FaultSets, System

LARGEST = 12
"""Weighing a failure takes a sum over its subsets."""
FAILED = 2**62
_GAIN = 1.6
"""Each threshold is reached by half as many sets, and multiplies their importance by so much. With
2 each would get the same work, which is best far from a failure; with √2, one fault from it."""


@dataclass(frozen=True, eq=False)
class Generation:
    """Sets of one size."""

    table: Ints
    tree: Ints
    inherited: Floats
    """The importance of each one's parent."""

    @property
    def size(self) -> int:
        return int(self.table.shape[1])


class Forest:
    def __init__(self, event: Event, p: float, alone: Ints | None) -> None:
        """`alone` is the hardness of each column, if it is known."""
        system, pace = event.system, pace_of(event.decoder)
        assert pace
        self._event, self._hasty = event, hasty(event.decoder, pace.longest)
        self.alone = self._decoded(np.arange(system.columns)[:, None]) if alone is None else alone
        self._additions = _additions(system, p, (self.alone > pace.leg).tobytes())

    def singles(self, count: int, rng: np.random.Generator) -> Generation:
        trees, table = self._additions.draw(np.zeros((count, 0), dtype=np.int64), rng)
        return Generation(table, trees, np.ones(len(trees)))

    def children(
        self, sets: Generation, importance: Floats, factor: float, rng: np.random.Generator
    ) -> Generation:
        expected = factor * importance / sets.inherited
        counts = np.floor(expected + rng.random(len(expected))).astype(np.int64)
        parents = np.repeat(np.arange(len(counts)), counts)
        kept, table = self._additions.draw(sets.table[parents], rng)
        return Generation(table, sets.tree[parents[kept]], importance[parents[kept]])

    def hardness(self, table: Ints) -> Ints:
        """The hasty copy's iterations on each set, or `FAILED`."""
        return self.alone[table[:, 0]] if table.shape[1] == 1 else self._decoded(table)

    def visits(self, factors: Floats, table: Ints) -> Floats:
        """For each set and each of its faults: the times that a tree makes the set by adding that
        fault, over the set's probability and over the importance of the rest of the set.

        Along any order of additions the numbers of children multiply to the factors, times the
        importance of the last parent. A set weighs one over the sum of its visits, each times that
        importance.
        """
        chances = self._additions.chances
        even = np.log1p(-chances)
        others_even = np.exp(even.sum() - even[table].sum(axis=1, keepdims=True))
        arrivals = np.array([self._additions.arrivals(row) for row in table]).reshape(table.shape)
        return np.asarray(arrivals * math.prod(factors[: table.shape[1]]) / others_even)

    def _decoded(self, table: Ints) -> Ints:
        distinct, which = np.unique(np.sort(table, axis=1), axis=0, return_inverse=True)
        verdicts = self._event.judge(FaultSets.from_rows(distinct), self._hasty)
        return np.where(verdicts.failed, FAILED, verdicts.iterations)[which.ravel()]


def importance_of(thresholds: Ints, hardness: Ints) -> Floats:
    return np.asarray(_GAIN ** np.searchsorted(thresholds, hardness, "right"))


def most_weights(visits: Floats, inherited: Floats) -> Floats:
    """What sets weigh at most, which takes no decoding: no parent's importance is under 1."""
    return np.asarray(1 / (visits[:, :-1].sum(axis=1) + visits[:, -1] * inherited))


@lru_cache(maxsize=2)
def _additions(system: System, p: float, is_hard: bytes) -> Additions:
    return Additions(system, p, np.flatnonzero(np.frombuffer(is_hard, dtype=bool)))

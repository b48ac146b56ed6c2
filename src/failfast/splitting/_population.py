"""Weighted failing sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from failfast.core import Floats, Ints
from failfast.system import FaultSets, joined, taken

DRAWN = -1
"""The ancestor of a set that descends from a draw at a listed core."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Population:
    """The sum of its weights is an unbiased estimate of the probability of its event."""

    sets: FaultSets
    classes: Ints
    """A number for each set's logical class, or under a screen `chains.DOUBTFUL`."""
    log_weights: Floats
    ancestors: Ints
    """For each set, which of the failures at p0 it descends from, or `DRAWN`."""

    def __len__(self) -> int:
        return len(self.classes)

    @classmethod
    def joined(cls, parts: Sequence["Population"] = ()) -> Self:
        no_ints = np.zeros(0, dtype=np.int64)
        return cls(
            sets=joined([part.sets for part in parts]),
            classes=np.concatenate([no_ints, *(part.classes for part in parts)]),
            log_weights=np.concatenate([np.zeros(0), *(part.log_weights for part in parts)]),
            ancestors=np.concatenate([no_ints, *(part.ancestors for part in parts)]),
        )

    @property
    def arrays(self) -> tuple[Ints, Ints, Ints]:
        """As the native chains take them."""
        return self.sets.offsets, self.sets.columns, self.classes

    @property
    def log_total(self) -> float:
        return float(np.logaddexp.reduce(self.log_weights))

    @property
    def shares(self) -> Floats:
        return np.exp(self.log_weights - self.log_total)

    @property
    def lightest(self) -> Ints:
        """The distinct sets of the least weight, as rows of columns."""
        if not len(self):
            return np.zeros((0, 0), dtype=np.int64)
        least = int(self.sets.weights.min())
        found = taken(self.sets, np.flatnonzero(self.sets.weights == least))
        return np.unique(np.sort(found.columns.reshape(len(found), least)), axis=0)

    def with_arrays(self, arrays: tuple[Ints, Ints, Ints]) -> Self:
        return replace(self, sets=FaultSets(*arrays[:2]), classes=arrays[2])

    def times(self, log_factors: Floats | float) -> Self:
        return replace(self, log_weights=self.log_weights + log_factors)

    def at(self, chosen: Ints) -> Self:
        return type(self)(
            sets=taken(self.sets, chosen),
            classes=self.classes[chosen],
            log_weights=self.log_weights[chosen],
            ancestors=self.ancestors[chosen],
        )

    def resampled(self, count: int, rng: np.random.Generator) -> Self:
        """Equal weights with the same sum. It is systematic, so each family keeps its share."""
        if not len(self):
            return self
        order = np.argsort(self.ancestors, kind="stable")
        edges = np.cumsum(self.shares[order])[:-1]
        chosen = order[np.searchsorted(edges, (np.arange(count) + rng.random()) / count, "right")]
        log_weights = np.full(count, self.log_total - math.log(count))
        return replace(self.at(chosen), log_weights=log_weights)

    def at_most(self, count: int, rng: np.random.Generator) -> Self:
        return self if len(self) <= count else self.resampled(count, rng)

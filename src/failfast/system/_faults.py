"""Batches of fault sets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from failfast.core import Ints, no_ints


@dataclass(frozen=True, eq=False)
class FaultSets:
    """Fault sets, each as the columns of its faults: set i is `columns[offsets[i]:offsets[i+1]]`.

    A column stands once for each of its copies in the set, so a set's length is its weight in the
    expanded representation, and two copies cancel.
    """

    offsets: Ints
    columns: Ints

    @classmethod
    def from_lists(cls, sets: Iterable[ArrayLike]) -> Self:
        rows = [np.asarray(row, dtype=np.int64) for row in sets]
        offsets = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return cls(offsets, np.concatenate([no_ints(), *rows]))

    @classmethod
    def from_rows(cls, rows: ArrayLike) -> Self:
        """Sets of one weight, a row for each."""
        table = np.asarray(rows, dtype=np.int64)
        return cls(np.arange(len(table) + 1, dtype=np.int64) * table.shape[1], table.ravel())

    @property
    def weights(self) -> Ints:
        return np.diff(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Ints:
        index = range(len(self))[index]
        return self.columns[self.offsets[index] : self.offsets[index + 1]]


def owners(sets: FaultSets) -> Ints:
    """For each entry of `sets.columns`, the index of its set."""
    return np.repeat(np.arange(len(sets), dtype=np.int64), sets.weights)


def taken(sets: FaultSets, indices: Ints) -> FaultSets:
    """The sets at these indices, in their order."""
    sizes = sets.weights[indices]
    offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
    shifts = np.repeat(sets.offsets[indices] - offsets[:-1], sizes)
    return FaultSets(offsets, sets.columns[np.arange(offsets[-1]) + shifts])


def joined(batches: list[FaultSets]) -> FaultSets:
    """The sets of all batches, one batch after another."""
    sizes = np.concatenate([[0], *(batch.weights for batch in batches)])
    columns = np.concatenate([no_ints(), *(batch.columns for batch in batches)])
    return FaultSets(np.cumsum(sizes, dtype=np.int64), columns)

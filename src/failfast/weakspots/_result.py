"""What the search for weak spots has found, and what it has ruled out."""

from dataclasses import dataclass

import numpy as np

from failfast.core import Ints, Point, Seen
from failfast.system import FaultSets


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WeakSpots:
    """Light sets of faults that the decoder fails on, and the weights at which all were tried."""

    failing: tuple[Ints, ...]
    """For each weight with any, a table whose rows are the columns of a failing set, from the
    likeliest. No set holds a lighter one of them."""
    enumerated: tuple[Point, ...]
    """Exact counts for the weights from 1 up at which every set was decoded."""
    proven_weight: int = 0
    """Up to this weight, the distance proves that the decoder corrects every set."""
    decodes: int = 0

    @property
    def cleared_weight(self) -> int:
        return max(len(self.enumerated), self.proven_weight)

    @property
    def lightest_weight(self) -> int | None:
        return int(self.failing[0].shape[1]) if self.failing else None

    @property
    def seen(self) -> Seen:
        """Private: what it shows of the sets that fail."""
        proven = (self.proven_weight,)
        return Seen(failing=self.failing, enumerated=self.enumerated, proven_weights=proven)

    @property
    def sets(self) -> FaultSets:
        sizes = [np.full(len(table), table.shape[1]) for table in self.failing]
        columns = [np.zeros(0, dtype=np.int64), *(table.ravel() for table in self.failing)]
        return FaultSets(np.cumsum(np.concatenate([[0], *sizes])), np.concatenate(columns))

    def __repr__(self) -> str:
        found = ", ".join(f"{len(table)} of weight {table.shape[1]}" for table in self.failing)
        return (
            f"weak spots: cleared to weight {self.cleared_weight}; failing sets: {found or 'none'}"
        )

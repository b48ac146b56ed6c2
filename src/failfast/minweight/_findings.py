"""What is known so far about the lightest logicals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from failfast.core import Ints
from failfast.minweight._problem import distinct, no_rows

MOST_LISTED = 1_000_000
"""Logicals of one weight that are listed before the list is given up as incomplete. A judgement
that bounds the memory: a million of weight 16 take 128 MB."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """Logicals as rows of columns, and how far the list is proven to be whole."""

    cleared: int = 0
    """Every irreducible logical of at most this weight is here, or a symmetric image of it is."""
    lightest: Ints = field(default_factory=no_rows)
    heavier: Ints = field(default_factory=no_rows)
    """Logicals with one more column, which matter to the onset if the lightest weight is odd."""

    @classmethod
    def of(cls, tables: Iterable[Ints], cleared: int = 0) -> Self:
        """Keeps what matters of tables of logicals of any weights."""
        filled = [table for table in tables if table.size]
        if not filled:
            return cls(cleared=cleared)
        weight = min(table.shape[1] for table in filled)
        kept = []
        for width in (weight, weight + 1):
            same = [t for t in filled if t.shape[1] == width <= weight + weight % 2]
            rows = distinct(np.concatenate([no_rows(width), *same]))
            if len(rows) > MOST_LISTED:
                cleared = min(cleared, width - 1)
            kept.append(rows[:MOST_LISTED])
        return cls(cleared=cleared, lightest=kept[0], heavier=kept[1])

    @classmethod
    def union(cls, several: Sequence["Findings"]) -> Self:
        """The findings of independent searches together."""
        cleared = max((each.cleared for each in several), default=0)
        return cls.of((table for each in several for table in each.tables), cleared)

    @classmethod
    def of_shares(cls, shares: Sequence["Findings"]) -> Self:
        """The findings of the shares of one search, which clears only what each of them does."""
        cleared = min(share.cleared for share in shares)
        return cls.of((table for share in shares for table in share.tables), cleared)

    @property
    def tables(self) -> tuple[Ints, Ints]:
        return self.lightest, self.heavier

    @property
    def weight(self) -> int | None:
        return int(self.lightest.shape[1]) if self.lightest.size else None

    @property
    def goal(self) -> int | None:
        """The weight to clear for an exact onset, unless a lighter logical turns up."""
        return self.weight and self.weight + self.weight % 2

    @property
    def settled(self) -> bool:
        return self.goal is not None and self.cleared >= self.goal

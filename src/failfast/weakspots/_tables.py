"""Sets of distinct columns, kept as a table for each weight."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from failfast.core import Floats, Ints
from failfast.importance import Cores
from failfast.sampling import real_chances
from failfast.system import FaultSets, System

MOST_KEPT = 2048
"""Sets of one weight. A chain looks its walkers up among them all, so more would slow it."""


def log_likelihoods(system: System) -> Floats:
    """For each column, the logarithm of a number in proportion to its odds at `p_ref`."""
    return (
        real_chances(system, system.p_ref).log_odds if system.law else np.log(system.multiplicities)
    )


def likeliest(system: System, table: Ints, most: int) -> Ints:
    """The distinct sets of distinct columns, from the likeliest at `p_ref`."""
    table = np.sort(table, axis=1)
    table = np.unique(table[np.diff(table, axis=1).all(axis=1)], axis=0)
    order = np.argsort(-log_likelihoods(system)[table].sum(axis=1), kind="stable")
    return np.asarray(table[order[:most]], dtype=np.int64)


def by_weight(system: System, tables: Iterable[Ints], most: int = MOST_KEPT) -> list[Ints]:
    """One table for each weight, from the lightest."""
    alike = defaultdict(list)
    for table in tables:
        if table.size:
            alike[table.shape[1]].append(table)
    merged = (likeliest(system, np.concatenate(alike[weight]), most) for weight in sorted(alike))
    return [table for table in merged if table.size]


def irreducible(system: System, tables: Iterable[Ints]) -> tuple[Ints, ...]:
    """The likeliest of the sets that hold no lighter one."""
    kept: list[Ints] = []
    for table in by_weight(system, tables, 8 * MOST_KEPT):
        for lighter in kept:
            cores = Cores(FaultSets.from_rows(lighter), system.columns)
            table = table[cores.count(FaultSets.from_rows(table)) == 0] if table.size else table
        if table.size:
            kept.append(table[:MOST_KEPT])
    return tuple(kept)

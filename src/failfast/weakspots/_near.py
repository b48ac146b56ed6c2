"""Nearly every set of some size whose faults lie near each other, where those are few."""

import math
from collections.abc import Iterator

import numpy as np

from failfast.core import Ints
from failfast.system import System

_FIRST_DRAWS = 8
"""Times the root of the sets that can be tried. If there are no more, about 30 draws repeat."""
_BATCH = 100_000
_NEARLY_ALL = 0.005
"""The share of new sets among the draws, at which the search ends."""


def near_sets(system: System, size: int, most: int, rng: np.random.Generator) -> Iterator[Ints]:
    """Tables of distinct sets, or none if the draws show that there are over `most`.

    Each fault is within two steps of an earlier one, where a step goes across a shared detector.
    """
    marks = rng.integers(2**56, size=system.columns)
    table = _drawn(system, size, _FIRST_DRAWS * math.isqrt(most) + 1, rng)
    known, firsts = np.unique(marks[table].sum(axis=1), return_index=True)
    if len(table) ** 2 / 2 > most * (len(table) - len(known)):
        return
    while len(firsts) > _NEARLY_ALL * len(table):
        yield table[firsts]
        table = _drawn(system, size, min(2 * len(known), _BATCH), rng)
        keys, firsts = np.unique(marks[table].sum(axis=1), return_index=True)
        is_new = known[np.searchsorted(known[:-1], keys)] != keys
        known, firsts = np.sort(np.append(known, keys[is_new]), kind="stable"), firsts[is_new]


def _drawn(system: System, size: int, count: int, rng: np.random.Generator) -> Ints:
    table = rng.integers(system.columns, size=(count, 1))
    while table.shape[1] < size:
        members = table[np.arange(len(table)), rng.integers(table.shape[1], size=len(table))]
        added = system.checks.neighbours(system.checks.neighbours(members, rng), rng)
        table = np.column_stack([table, added])[(table != added[:, None]).all(axis=1)]
    return table

"""Classes of columns that play alike in failures, read off the check matrix alone."""

from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from failfast.core import Bools, Ints, stream
from failfast.system import System

_WIDEST, _MOST = 8, 4
"""A column with more detectors than the first is taken for a sum of others. A class counts up to
the second."""
CLASSES = 2 * (_MOST + 1)


@lru_cache(maxsize=1)
def classes_of(system: System) -> Ints:
    """By how many detectors they fire in the observables' own sectors, and whether any others.

    The sectors are what holds together without the columns that are sums, such as Y = X + Z.
    """
    checks, simple = system.checks.to_sparse().tocsc().astype(np.int64), ~_are_sums(system)
    labels = connected_components(checks[:, simple] @ checks[:, simple].T, directed=False)[1]
    flipping = simple & (np.diff(system.actions.indptr) > 0)
    own = checks.T @ np.isin(labels, labels[checks[:, flipping].indices])
    return np.asarray(2 * np.minimum(own, _MOST) + (np.diff(checks.indptr) > own))


def _are_sums(system: System) -> Bools:
    """For each column, whether its detectors are those of two other columns, side by side."""
    checks = system.checks
    marks = stream(0, "detector marks").integers(2**56, size=system.detectors)[checks.indices]
    sizes = np.diff(checks.indptr)
    found, known = sizes > _WIDEST, np.zeros(0, dtype=np.int64)
    for size in range(1, _WIDEST + 1):
        left = np.flatnonzero(sizes == size)
        own = marks[checks.indptr[left, None] + np.arange(size)]
        known = np.union1d(known, own.sum(axis=1))
        for part in range(1, 2 ** (size - 1)) if len(left) else ():
            first = own @ (part >> np.arange(size) & 1)
            halves = np.stack([first, own.sum(axis=1) - first])
            is_sum = (known[np.searchsorted(known[:-1], halves)] == halves).all(axis=0)
            found[left[is_sum]] = True
            left, own = left[~is_sum], own[~is_sum]
    return found

"""Ordinary noise around given cores."""

import numpy as np

from failfast.core import Bools, Floats, Ints
from failfast.sampling import draw_rate
from failfast.system import FaultSets, System, owners

_LEAST_QUIET = 1e-12
"""Stands for 0 at a site that always goes wrong."""


def odd_columns(sets: FaultSets, columns: int) -> FaultSets:
    """Each set's columns that occur an odd number of times, once each and in order."""
    keys, counts = np.unique(owners(sets) * columns + sets.columns, return_counts=True)
    return _from_keys(keys[counts % 2 == 1], len(sets), columns)


def has_distinct_sites(system: System, sets: FaultSets) -> Bools:
    """For each set, whether no column occurs twice, nor two cases of one site."""
    keys = np.unique(owners(sets) * system.columns + system.site_of[sets.columns])
    return np.asarray(np.bincount(keys // system.columns, minlength=len(sets)) == sets.weights)


def products(logs: Floats, sets: FaultSets) -> Floats:
    """For each set, the product of a factor for each column, from their logarithms."""
    return np.exp(np.bincount(owners(sets), logs[sets.columns], len(sets)).astype(np.float64))


def odds_of(system: System, p: float) -> Floats:
    """For each column, its probability over that of its site having no case."""
    chances = system.column_probabilities(p)
    quiet = 1 - np.bincount(system.site_of, chances)
    return np.asarray(chances / np.maximum(quiet, _LEAST_QUIET)[system.site_of])


def with_noise(system: System, p: float, cores: FaultSets, rng: np.random.Generator) -> FaultSets:
    """For each core, a fault set at error rate p given that it holds the core's columns.

    The columns of a core must be at distinct sites. Those of each result are in order.
    """
    return added(system, cores, draw_rate(system, p, len(cores), rng))


def added(system: System, cores: FaultSets, noise: FaultSets) -> FaultSets:
    """Each set of noise, with its core's columns in place of whatever it had at their sites."""
    forced, free = (owners(sets) * system.columns + sets.columns for sets in (cores, noise))
    held, own = (owners(x) * system.columns + system.site_of[x.columns] for x in (cores, noise))
    held.sort()
    clashes = np.searchsorted(held, own, side="right") > np.searchsorted(held, own)
    return _from_keys(np.sort(np.concatenate([forced, free[~clashes]])), len(cores), system.columns)


def _from_keys(keys: Ints, sets: int, columns: int) -> FaultSets:
    """From sorted values of set × columns + column."""
    offsets = np.searchsorted(keys, np.arange(sets + 1) * columns).astype(np.int64)
    return FaultSets(offsets, keys % columns)

"""Ordinary noise around given cores."""

import numpy as np
from scipy.special import gammaln

from failfast.core import Bools, Floats, Ints
from failfast.sampling import draw_rate
from failfast.system import FaultSets, System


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
    empty = np.zeros(0, dtype=np.int64)
    sizes = np.concatenate([[0], *(batch.weights for batch in batches)])
    columns = np.concatenate([empty, *(batch.columns for batch in batches)])
    return FaultSets(np.cumsum(sizes, dtype=np.int64), columns)


def odd_columns(sets: FaultSets, columns: int) -> FaultSets:
    """Each set's columns that occur an odd number of times, once each and in order."""
    keys, counts = np.unique(owners(sets) * columns + sets.columns, return_counts=True)
    return _from_keys(keys[counts % 2 == 1], len(sets), columns)


def has_distinct_sites(system: System, sets: FaultSets) -> Bools:
    """For each set, whether no column occurs twice, nor two cases of one site."""
    keys = np.unique(owners(sets) * system.columns + system.site_of[sets.columns])
    return np.asarray(np.bincount(keys // system.columns, minlength=len(sets)) == sets.weights)


def with_noise(system: System, p: float, cores: FaultSets, rng: np.random.Generator) -> FaultSets:
    """For each core, a fault set at error rate p given that the core's columns are all odd.

    The columns of a core must be distinct. Those of each result are in order.
    """
    return added(system, p, cores, draw_rate(system, p, len(cores), rng), rng)


def added(
    system: System, p: float, cores: FaultSets, noise: FaultSets, rng: np.random.Generator
) -> FaultSets:
    """Each set of noise, with the copies of its core's columns drawn again so as to be odd."""
    if system.has_sites:
        return _in_place_of_their_sites(system, cores, noise)
    forced = owners(cores) * system.columns + cores.columns
    free = owners(noise) * system.columns + noise.columns
    copies = _odd_copies(system.multiplicities[cores.columns], system.fault_probability(p), rng)
    free.sort()
    starts, ends = np.searchsorted(free, forced), np.searchsorted(free, forced, side="right")
    clashes = forced[ends > starts]
    if clashes.size:
        free = free[~np.isin(free, clashes)]
    keys = np.sort(np.concatenate([free, np.repeat(forced, copies)]))
    return _from_keys(keys, len(cores), system.columns)


def _in_place_of_their_sites(system: System, cores: FaultSets, noise: FaultSets) -> FaultSets:
    forced, free = (owners(sets) * system.columns + sets.columns for sets in (cores, noise))
    taken, own = (owners(x) * system.faults + system.site_of[x.columns] for x in (cores, noise))
    keys = np.sort(np.concatenate([forced, free[~np.isin(own, taken)]]))
    return _from_keys(keys, len(cores), system.columns)


def _from_keys(keys: Ints, sets: int, columns: int) -> FaultSets:
    """From sorted values of set × columns + column."""
    offsets = np.searchsorted(keys, np.arange(sets + 1) * columns).astype(np.int64)
    return FaultSets(offsets, keys % columns)


def _odd_copies(multiplicities: Ints, q: float, rng: np.random.Generator) -> Ints:
    """Binomial counts, given that each is odd, by inverting their distribution."""
    with np.errstate(divide="ignore"):
        odd = -np.expm1(multiplicities * np.log1p(-2 * q)) / 2
    left = rng.random(len(multiplicities)) * odd
    copies = np.ones(len(multiplicities), dtype=np.int64)
    active = np.flatnonzero(multiplicities >= 3)
    while active.size:
        left[active] -= _binomial(multiplicities[active], copies[active], q)
        active = active[(left[active] > 0) & (copies[active] + 2 <= multiplicities[active])]
        # Past the mean, a term that has underflowed means that only rounding is left.
        spent = _binomial(multiplicities[active], copies[active] + 2, q) == 0
        active = active[~spent | (copies[active] < multiplicities[active] * q)]
        copies[active] += 2
    return copies


def _binomial(trials: Ints, count: Ints, q: float) -> Floats:
    ways = np.where(
        count == 1,
        np.log(trials),
        gammaln(trials + 1) - gammaln(count + 1) - gammaln(trials - count + 1),
    )
    return np.asarray(np.exp(ways + count * np.log(q) + (trials - count) * np.log1p(-q)))

"""Random fault sets: under the real probabilities, or uniform among the view's whole faults."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from failfast._native import draw
from failfast.core import Floats, InputError, Ints
from failfast.system import FaultSets, System, owners

_LINE = 2**60
"""Sites share a line of this many points, so a draw resolves 1e-18 of the faults of a shot."""
_CERTAIN = 1 - 2**-53


@dataclass(frozen=True, eq=False)
class Chances:
    """Columns that occur independently, except that at most one of a site does."""

    columns: Floats
    """The probability of each."""
    site_of: Ints
    """For each column its site, in rising order."""

    @cached_property
    def sites(self) -> Floats:
        """For each site, the probability that one of its columns occurs."""
        return np.minimum(np.bincount(self.site_of, self.columns), _CERTAIN)

    @cached_property
    def log_empty(self) -> float:
        """The log probability of no fault at all."""
        return float(np.log1p(-self.sites).sum())

    @cached_property
    def log_odds(self) -> Floats:
        """What each column adds to the log probability of a set."""
        return np.log(np.maximum(self.columns, 1e-300)) - np.log1p(-self.sites)[self.site_of]

    def log_probabilities(self, sets: FaultSets) -> Floats:
        """For each set, that the columns which it holds an odd number of times are the shot."""
        width = len(self.columns)
        keys, copies = np.unique(owners(sets) * width + sets.columns, return_counts=True)
        own, columns = np.divmod(keys[copies % 2 == 1], width)
        logs = np.bincount(own, self.log_odds[columns], len(sets))
        return np.asarray(logs + self.log_empty, dtype=np.float64)

    def log_held(self, sets: FaultSets) -> Floats:
        """For each set of distinct columns, ln of the probability that a shot holds it."""
        logs = np.log(np.maximum(self.columns[sets.columns], 1e-300))
        return np.bincount(owners(sets), logs, len(sets)).astype(np.float64)

    def draw(self, shots: int, rng: np.random.Generator, *, nonempty: bool = False) -> FaultSets:
        """Sets of distinct columns in order, in time proportional to their weight.

        Hits fall on each site as a Poisson process, and a site that is hit at all goes wrong.
        """
        mean = -self.log_empty
        if nonempty:  # The time of the first hit, and then the others freely.
            first = -np.log1p(np.expm1(-mean) * rng.random(shots))
            hits = 1 + rng.poisson(np.maximum(mean - first, 0))
        else:
            hits = rng.poisson(mean, shots)
        count, seed = len(self.sites), int(rng.integers(2**64, dtype=np.uint64))
        offsets, sites = draw.sites(self._line, *self._guide, hits, seed)
        return FaultSets(offsets, sites if count == len(self.columns) else self._cases(sites, rng))

    @cached_property
    def _line(self) -> Ints:
        hits = -np.log1p(-self.sites)
        return np.append(0, np.cumsum(np.rint(hits / hits.sum() * _LINE).astype(np.int64)))

    @cached_property
    def _guide(self) -> tuple[Ints, int]:
        """The site at each of evenly spaced points of the line, and the bits of their spacing."""
        shift = (_LINE // len(self._line)).bit_length() - 2
        points = np.arange((self._line[-1] >> shift) + 1) << shift
        return np.searchsorted(self._line, points, side="right") - 1, shift

    @cached_property
    def _shares(self) -> tuple[Floats, Ints]:
        """Running sums of each column's share of its site, and the last column of each site."""
        totals = np.maximum(np.bincount(self.site_of, self.columns), 1e-300)
        last = np.cumsum(np.bincount(self.site_of)) - 1
        return np.append(0, np.cumsum(self.columns / totals[self.site_of])), last

    def _cases(self, sites: Ints, rng: np.random.Generator) -> Ints:
        edges, last = self._shares
        first = np.append(0, last + 1)[sites]
        chosen = np.searchsorted(edges, edges[first] + rng.random(len(sites)), side="right") - 1
        return np.asarray(np.minimum(chosen, last[sites]))


@lru_cache(maxsize=4)
def real_chances(system: System, p: float) -> Chances:
    """The system's real probabilities at physical error rate p."""
    return Chances(system.column_probabilities(p), system.site_of)


def draw_rate(system: System, p: float, shots: int, rng: np.random.Generator) -> FaultSets:
    """Shots under the real probabilities at p, each as its distinct columns in order."""
    return real_chances(system, p).draw(shots, rng)


def mean_faults(system: System, p: float) -> float:
    """How many columns occur in the average shot at p."""
    return float(real_chances(system, p).columns.sum())


def draw_weight(system: System, weight: int, shots: int, rng: np.random.Generator) -> FaultSets:
    """Sets that are uniform among all those of `weight` expanded faults."""
    check_weight(system, weight)
    return _draw_weights(system, np.full(shots, weight, dtype=np.int64), rng)


def draw_view(system: System, p: float, shots: int, rng: np.random.Generator) -> FaultSets:
    """Sets in which each expanded fault of the view occurs independently, at error rate p."""
    weights = rng.binomial(system.faults, system.fault_probability(p), size=shots)
    return _draw_weights(system, weights.astype(np.int64, copy=False), rng)


def _draw_weights(system: System, weights: Ints, rng: np.random.Generator) -> FaultSets:
    seed = int(rng.integers(2**64, dtype=np.uint64))
    offsets = np.zeros(len(weights) + 1, dtype=np.int64)
    np.cumsum(weights, out=offsets[1:])
    if not system.has_sites:
        columns = draw.columns(system.fault_offsets[: system.first_coin + 1], weights, seed)
        return _with_coins(system, FaultSets(offsets, columns), rng)
    sites = draw.columns(np.arange(system.faults + 1), weights, seed)
    cases = rng.integers(system.site_size, size=len(sites))
    return FaultSets(offsets, system.columns_of(sites * system.site_size + cases))


def _with_coins(system: System, sets: FaultSets, rng: np.random.Generator) -> FaultSets:
    """With a random seed for each set, if the system has random outcomes."""
    if not system.seed_bits:
        return sets
    own, bits = np.nonzero(rng.random((len(sets), system.seed_bits)) < 0.5)
    columns = np.insert(sets.columns, sets.offsets[own + 1], system.first_coin + bits)
    return FaultSets(sets.offsets + np.searchsorted(own, np.arange(len(sets) + 1)), columns)


def check_weight(system: System, weight: int) -> None:
    if not 0 <= weight <= system.faults:
        raise InputError(
            f"a weight must be from 0 to the system's {system.faults} faults, not {weight}"
        )

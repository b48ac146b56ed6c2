"""Failures under the real probabilities, as sets of the view's whole faults. That gives f(w)."""

from functools import lru_cache

import numpy as np

from failfast.core import Floats, Ints, log_binomial
from failfast.sampling import Chances
from failfast.splitting._course import Course
from failfast.system import FaultSets, System


def whole_weights(system: System, p: float, sets: FaultSets, rng: np.random.Generator) -> Ints:
    """How many whole faults each set has, drawn given its columns.

    Those have an odd number each, and a few other columns have an even number that is not 0.
    """
    if system.has_sites:
        return sets.weights
    odd, (pairs, even) = Course().chances(system, p).columns, _pairs(system, p)
    count, width = len(sets), system.columns
    others = pairs.draw(count, rng) if pairs.log_empty else FaultSets.from_lists([[]] * count)
    own, more = (np.repeat(np.arange(count), x.weights) * width + x.columns for x in (sets, others))
    owners, columns = np.divmod(np.append(own, more[~np.isin(more, own)]), width)
    is_odd = np.arange(len(columns)) < len(own)
    chance = np.where(is_odd, odd[columns], even[columns]) * rng.random(len(columns))
    copies = _quantiles(system.multiplicities[columns], p / system.divisor, 2 - is_odd, chance)
    return np.bincount(owners, copies, count).astype(np.int64)


@lru_cache(maxsize=1)
def _pairs(system: System, p: float) -> tuple[Chances, Floats]:
    """For each column, the chance of 2, 4, 6... faults: given an even number, and outright."""
    odd, copies = Course().chances(system, p).columns, system.multiplicities
    even = np.maximum(-np.expm1(copies * np.log1p(-p / system.divisor)) - odd, 0) * (copies > 1)
    return Chances(even / (1 - odd), system.site_of), even


def _quantiles(trials: Ints, q: float, least: Ints, chance: Floats) -> Ints:
    """The first of least, least + 2, ... at which the binomial probabilities add up to `chance`."""
    counts, left, going = least.copy(), chance.copy(), np.arange(len(trials))
    while going.size:
        n, k = trials[going], counts[going]
        terms = np.exp(log_binomial(n, q, k))
        left[going] -= terms
        going = going[(left[going] > 0) & (k + 2 <= n) & ((terms > 0) | (k < n * q))]
        counts[going] += 2
    return counts

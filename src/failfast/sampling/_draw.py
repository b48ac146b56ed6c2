"""Random fault sets: distinct expanded faults, given as their columns."""

import numpy as np

from failfast._native import draw
from failfast.core import InputError, Ints
from failfast.system import FaultSets, System


def draw_weight(system: System, weight: int, shots: int, rng: np.random.Generator) -> FaultSets:
    """Sets that are uniform among all those of `weight` expanded faults."""
    check_weight(system, weight)
    return draw_weights(system, np.full(shots, weight, dtype=np.int64), rng)


def draw_rate(system: System, p: float, shots: int, rng: np.random.Generator) -> FaultSets:
    """Sets in which each expanded fault occurs independently, at physical error rate p."""
    weights = rng.binomial(system.faults, system.fault_probability(p), size=shots)
    return draw_weights(system, weights.astype(np.int64, copy=False), rng)


def draw_weights(system: System, weights: Ints, rng: np.random.Generator) -> FaultSets:
    """One uniform set for each of the weights."""
    seed = int(rng.integers(2**64, dtype=np.uint64))
    offsets = np.zeros(len(weights) + 1, dtype=np.int64)
    np.cumsum(weights, out=offsets[1:])
    if not system.has_sites:
        return FaultSets(offsets, draw.columns(system.fault_offsets, weights, seed))
    sites = draw.columns(np.arange(system.faults + 1), weights, seed)
    cases = rng.integers(system.site_size, size=len(sites))
    return FaultSets(offsets, system.columns_of(sites * system.site_size + cases))


def check_weight(system: System, weight: int) -> None:
    if not 0 <= weight <= system.faults:
        raise InputError(
            f"a weight must be from 0 to the system's {system.faults} faults, not {weight}"
        )

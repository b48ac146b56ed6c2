"""A system in which only one group of observables counts."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from failfast.core import Ints, Packed, pack, unpack
from failfast.system._faults import FaultSets
from failfast.system._matrix import BitMatrix
from failfast.system._parts import Sector
from failfast.system._simulation import Simulation
from failfast.system._system import System


@dataclass(frozen=True, kw_only=True, eq=False)
class _OfRows(Simulation):
    whole: Simulation
    rows: Ints
    observables: int

    def run(self, faults: FaultSets, seeds: Ints) -> tuple[Packed, Packed]:
        syndromes, flips = self.whole.run(faults, seeds)
        return syndromes, pack(unpack(flips, self.observables)[:, self.rows])

    @property
    def identity(self) -> object:
        return self.whole.identity, self.rows


def group_rows(system: System, group: str) -> Ints:
    """Its observables, and the post-selected ones, which still discard."""
    return np.union1d(system.groups[group], system.postselected_observables).astype(np.int64)


def groups_that_can_fail(system: System) -> tuple[str, ...]:
    flipped = np.arange(system.observables) if system.simulation else system.actions.indices
    flipped = np.setdiff1d(flipped, system.postselected_observables)
    return tuple(name for name, own in system.groups.items() if np.isin(own, flipped).any())


@lru_cache(maxsize=8)
def group_system(system: System, group: str) -> System:
    """The same columns and detectors. Its decoder must still be built from the whole system."""
    rows, whole = group_rows(system, group), system.simulation

    def among(observables: Ints) -> Ints:
        return np.searchsorted(rows, observables[np.isin(observables, rows)])

    sectors = (
        Sector(detectors=x.detectors, observables=among(x.observables)) for x in system.sectors
    )
    return replace(
        system,
        actions=BitMatrix.from_matrix(system.actions.to_sparse().tocsr()[rows]),
        postselected_observables=among(system.postselected_observables),
        groups={},
        simulation=whole
        and _OfRows(
            seed_bits=whole.seed_bits, whole=whole, rows=rows, observables=system.observables
        ),
        sectors=tuple(each for each in sectors if each.observables.size),
        origin=system.origin
        and replace(system.origin, observables=system.origin.observables[rows]),
    )

"""A circuit with atom loss, compiled to operations on bits."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from failfast._native import frames
from failfast.core import Ints, Packed
from failfast.system._faults import FaultSets
from failfast.system._simulation import Simulation


@dataclass(frozen=True, kw_only=True, eq=False)
class Program(Simulation):
    """A step is a row of four registers, and XORs the product of the last three into the first.

    Register 0 is 1, the next `coins` are random, and all others begin at 0. The last ones are the
    detectors, filled up to a whole byte, and then the observables.
    """

    registers: int
    coins: int
    detectors: int
    observables: int
    steps: Ints
    fault_steps: Ints
    fault_ends: Ints
    """Column j runs the fault steps from `fault_ends[j]` up to the next end."""
    positions: Ints
    """For each column, how many steps come before it."""
    case_columns: Ints
    """For each case of the circuit's noise its column, or -1 if it changes nothing that is seen."""
    losses: Ints
    """The columns that lose an atom."""

    def run(self, faults: FaultSets, seeds: Ints) -> tuple[Packed, Packed]:
        bits, width = _machine(self).run(faults.offsets, faults.columns, seeds), self.width
        return np.ascontiguousarray(bits[:, :width]), np.ascontiguousarray(bits[:, width:])

    @property
    def width(self) -> int:
        """The bytes of a syndrome."""
        return (self.detectors + 7) // 8


@lru_cache(maxsize=2)
def _machine(own: Program) -> frames.Machine:
    sizes = own.registers, own.coins, 8 * own.width + own.observables
    return frames.Machine(*sizes, own.steps, own.fault_steps, own.fault_ends, own.positions)

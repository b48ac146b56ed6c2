"""What a set of faults does, where their effects do not add up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from failfast.core import Ints, Packed
from failfast.system._faults import FaultSets
from failfast.system._law import Law
from failfast.system._matrix import BitMatrix
from failfast.system._view import count_faults, round_probabilities

NOT_LINEAR = "the faults are simulated together, so their effects do not add up"
SEED_BITS = 32
"""Random outcomes follow from a seed of so many fair coins. Each is a column of the system, so a
set with its coins always has the same verdict, and a sampler moves among seeds as among faults."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(ABC):
    """All fields are plain data."""

    seed_bits: int
    """`SEED_BITS`, or 0 if no outcome is random."""

    @abstractmethod
    def run(self, faults: FaultSets, seeds: Ints) -> tuple[Packed, Packed]:
        """The detectors and the observables that each set flips. Two copies of a fault cancel."""

    @property
    def identity(self) -> object:
        """What decides its answers, without what only says where it is."""
        return self


def with_seed_columns(
    checks: BitMatrix, actions: BitMatrix, law: Law, simulation: Simulation
) -> dict[str, Any]:
    """The fields of a system with these faults, followed by the coins of the simulation's seed."""
    coins, p_ref = simulation.seed_bits, law.reference
    weights = law.weights(p_ref)
    view = count_faults(law.sums(), weights, p_ref) or round_probabilities(weights, p_ref)
    return {
        "checks": replace(checks, indptr=np.pad(checks.indptr, (0, coins), "edge")),
        "actions": replace(actions, indptr=np.pad(actions.indptr, (0, coins), "edge")),
        "multiplicities": np.pad(view.multiplicities, (0, coins), constant_values=1),
        "divisor": view.divisor,
        "rounding_error": view.error,
        "p_ref": p_ref,
        "law": law.with_flips(np.full((coins, 1), 0.5)),
        "simulation": simulation,
    }

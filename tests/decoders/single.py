"""A decoder that corrects single faults, and nothing else."""

import numpy as np

from failfast.core import Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._problem import Problem
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import Settings
from failfast.system import FaultSets, System


class Single(Adapter[Settings]):
    _name = "single"

    def __init__(self, system: System, *, prior: float | None = None) -> None:
        super().__init__(system, {"prior": prior})

    def _compile(self, system: System) -> Decode:
        problem = Problem.of(system, self._settings.prior)
        singles = FaultSets.from_rows(np.arange(problem.checks.columns)[:, None])
        known = {row.tobytes(): [j] for j, row in enumerate(problem.checks.flips(singles))}

        def decode(syndromes: Packed) -> Decoded:
            found = FaultSets.from_lists(known.get(row.tobytes(), []) for row in syndromes)
            return problem.decoded(syndromes, found)

        return decode

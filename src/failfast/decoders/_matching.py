"""Minimum-weight perfect matching, from PyMatching."""

import numpy as np
import pymatching

from failfast._arrays import Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import Settings
from failfast.system._system import System


class Matching(Adapter[Settings]):
    _name = "matching"

    def _compile(self, system: System) -> Decode:
        problem = Problem.of(system, self._settings.prior)
        graph = pymatching.Matching.from_check_matrix(
            problem.checks.to_sparse(),
            weights=log_odds(problem.probabilities),
            faults_matrix=problem.actions.to_sparse(),
            use_virtual_boundary_node=True,
        )

        def decode(syndromes: Packed) -> Decoded:
            flips = graph.decode_batch(
                syndromes, bit_packed_shots=True, bit_packed_predictions=True
            )
            return Decoded(observables=flips, valid=np.ones(len(syndromes), dtype=bool))

        return decode

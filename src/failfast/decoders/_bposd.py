"""BP-OSD, from the ldpc package."""

import ldpc
import ldpc.mod2
import numpy as np

from failfast.core import Ints, Packed, no_ints, unpack
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, iterative_cost
from failfast.decoders._problem import Problem
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import BpOsdSettings
from failfast.system import System


class BpOsd(Adapter[BpOsdSettings]):
    """Min-sum belief propagation, then ordered statistics with a combination sweep.

    Options: `prior` (the system's `p_ref`), `iterations` (100), `scaling` (1) and `order` (10).
    """

    _name = "bposd"

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return iterative_cost(system, per_entry=6e-8)

    def _compile(self, system: System) -> Decode:
        return _BackEnd(Problem.of(system, self._settings.prior), self._settings)


class _BackEnd:
    def __init__(self, problem: Problem, settings: BpOsdSettings) -> None:
        self._problem = problem
        if not problem.checks.columns:
            return
        checks = problem.checks.to_sparse()
        # ldpc writes out of bounds if the sweep is longer than the columns outside a basis.
        order = min(settings.order, checks.shape[1] - ldpc.mod2.rank(checks))
        self._decoder = ldpc.BpOsdDecoder(
            checks,
            error_channel=problem.probabilities.tolist(),
            max_iter=settings.iterations,
            bp_method="minimum_sum",
            ms_scaling_factor=settings.scaling,
            schedule="parallel",
            input_vector_type="syndrome",
            osd_method="osd_cs" if order else "osd_0",
            osd_order=order,
        )

    def __call__(self, syndromes: Packed) -> Decoded:
        checks = self._problem.checks
        corrections: list[Ints] = [no_ints()] * len(syndromes)
        if checks.columns:
            for shot in np.flatnonzero(syndromes.any(axis=1)).tolist():
                flipped = self._decoder.decode(unpack(syndromes[shot], checks.rows))
                corrections[shot] = flipped.view(bool).nonzero()[0]
        return self._problem.decoded(syndromes, corrections)

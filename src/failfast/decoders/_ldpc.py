"""What the two decoders of the ldpc package share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from failfast._arrays import Packed, no_ints, unpack
from failfast.decoders._problem import Problem
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import BpSettings
from failfast.system._faults import FaultSets


class LdpcBackEnd:
    """Runs an ldpc decoder on batches. `build` takes the check matrix and the options of BP."""

    def __init__(self, problem: Problem, settings: BpSettings, build: Callable[..., Any]) -> None:
        self._problem = problem
        self._decoder = None
        if problem.checks.columns:
            self._decoder = build(
                problem.checks.to_sparse(),
                error_channel=problem.probabilities.tolist(),
                max_iter=settings.iterations,
                bp_method="minimum_sum",
                ms_scaling_factor=settings.scaling,
                schedule="parallel",
                input_vector_type="syndrome",
            )

    def __call__(self, syndromes: Packed) -> Decoded:
        checks = self._problem.checks
        found = [no_ints()] * len(syndromes)
        if self._decoder is not None:
            for shot in np.flatnonzero(syndromes.any(axis=1)).tolist():
                correction = self._decoder.decode(unpack(syndromes[shot], checks.rows))
                found[shot] = correction.view(bool).nonzero()[0]
        corrections = FaultSets.from_lists(found)
        valid = np.asarray((checks.flips(corrections) == syndromes).all(axis=1))
        return Decoded(observables=self._problem.actions.flips(corrections), valid=valid)

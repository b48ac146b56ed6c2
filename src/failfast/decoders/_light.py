"""An exact table of the syndromes of light sets, which stands in front of another decoder.

Only single columns are stored. One fault of any explanation must flip the first detector that
fires, so trying the columns at that detector reduces k faults to k − 1. The memory is therefore
linear in the system, and the table holds every set, however far apart its faults are.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from failfast._native import light
from failfast.core import Bools, Floats, Packed
from failfast.decoders._kernel import RelayKernel, RelaySettings
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded
from failfast.system import BitMatrix, FaultSets, System

_PER_FAULT = math.log(100)
"""Added to each column's weight, so that sets are ranked as at a hundredth of the prior. The fewest
faults then win, as they do at low p, unless the noise is biased by more than that. A judgement."""
LOOK_UP_SECONDS = 3e-8
_ANSWERED = {"valid": True, "settled": True, "iterations": 1, "discarded": False}
"""What is said of a shot that the table explains."""


def branching(checks: BitMatrix) -> float:
    """About how many columns are tried for each fault."""
    degrees = np.bincount(checks.indices)
    return float(np.square(degrees, dtype=float).sum() / max(degrees.sum(), 1))


class LightTable:
    """For a system without sectors."""

    def __init__(self, system: System, prior: float, depth: int) -> None:
        self._problem = problem = Problem.of(system, prior)
        self._prior, self._depth, checks = prior, depth, problem.checks
        self._weights = np.maximum(log_odds(problem.probabilities), 0) + _PER_FAULT
        self._unrivalled = (depth + 1) * float(self._weights.min(initial=np.inf))
        self._table = light.Table(checks.rows, checks.indptr, checks.indices, self._weights, depth)

    def decode(self, decoder: Callable[[Packed], Decoded], syndromes: Packed) -> Decoded:
        """The table's answers, and the decoder's to the other syndromes."""
        weights, offsets, columns = self._table.explain(syndromes)
        if not len(columns):
            return decoder(syndromes)
        is_left = np.isinf(weights)
        if (doubted := ~is_left & (weights > self._unrivalled)).any():
            is_left[doubted] = self._is_outweighed(syndromes[doubted], weights[doubted])
        theirs = decoder(syndromes[is_left])
        observables = self._problem.actions.flips(FaultSets(offsets, columns))
        observables[is_left] = theirs.observables
        others = {}
        for name, ours in _ANSWERED.items():
            if (values := getattr(theirs, name)) is not None:
                others[name] = np.full(len(syndromes), ours, dtype=values.dtype)
                others[name][is_left] = values
        return Decoded(observables=observables, **others)

    def _is_outweighed(self, syndromes: Packed, weights: Floats) -> Bools:
        """Whether Relay finds more faults that are so much likelier that they rank first."""
        found = self._referee.corrections(syndromes)
        owners = np.repeat(np.arange(len(weights)), found.columns.weights)
        theirs = np.bincount(owners, self._weights[found.columns.columns], len(weights))
        return np.asarray(found.valid & (found.columns.weights > self._depth) & (theirs < weights))

    @cached_property
    def _referee(self) -> RelayKernel:
        settings = RelaySettings(prior=self._prior, legs=10, solutions=2, precision="float32")
        return RelayKernel(self._problem.checks, self._problem.probabilities, settings)

"""Relay-BP on a check matrix, by our own vector kernel."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from failfast._native import relay
from failfast.core import Bools, Floats, InputError, Ints, Packed, did_you_mean
from failfast.decoders._problem import log_odds
from failfast.decoders._settings import MAX_COUNT, TableSettings
from failfast.system import BitMatrix, FaultSets

PRECISIONS = ("int16", "float32")

KERNEL_VERSION = 1
"""Part of the key. Raise it with any change to an answer, so that old counts are not reused."""

MAX_INT16_DEGREE = 24
"""A column's messages share 16 bits, so one with more detectors than this makes them too coarse. A
judgement."""


@dataclass(frozen=True, kw_only=True)
class RelaySettings(TableSettings):
    gamma0: float = 0.125
    """The memory strength of every column in the first leg."""
    gamma_low: float = -0.24
    """Later legs draw each column's memory strength uniformly from here to `gamma_high`."""
    gamma_high: float = 0.66
    first_iterations: int = 80
    """The most iterations in the first leg."""
    leg_iterations: int = 60
    """The most iterations in each later leg."""
    legs: int = 600
    """The most legs after the first."""
    solutions: int = 6
    """Stop once this many legs have converged, and return the likeliest of their corrections."""
    seed: int = 0
    """Fixes the table of memory strengths, which is part of the decoder."""
    precision: str = "int16"
    """The arithmetic of the messages: int16, or the slower float32."""
    discards: int = 0
    """1 to discard a shot on which no leg converges, where it would otherwise fail."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("gamma0", -1, 1)
        self._require("gamma_high", -1, 1)
        self._require("gamma_low", -1, self.gamma_high)
        self._require("first_iterations", 1, MAX_COUNT)
        self._require("leg_iterations", 1, MAX_COUNT)
        self._require("legs", 0, MAX_COUNT)
        self._require("solutions", 1, MAX_COUNT)
        self._require("discards", 0, 1)
        self._require("seed", 0, 2**63 - 1)
        if self.precision not in PRECISIONS:
            advice = did_you_mean(self.precision, PRECISIONS)
            raise InputError(f"relay has no precision {self.precision!r}. {advice}")


@dataclass(frozen=True, kw_only=True, eq=False)
class Corrections:
    columns: FaultSets
    valid: Bools
    settled: Bools
    iterations: Ints


class RelayKernel:
    """Relay-BP on any check matrix. The instruction set changes the speed, never an answer."""

    def __init__(
        self,
        checks: BitMatrix,
        probabilities: Floats,
        settings: RelaySettings,
        instruction_set: str | None = None,
    ) -> None:
        heavy = np.diff(checks.indptr).max(initial=0) > MAX_INT16_DEGREE
        self.precision = "float32" if heavy else settings.precision
        options = dataclasses.asdict(settings)
        del (
            options["prior"],
            options["model"],
            options["precision"],
            options["table"],
            options["discards"],
        )
        self.native = (relay.Int16 if self.precision == "int16" else relay.Float32)(
            checks.rows,
            checks.indptr,
            checks.indices,
            _weights(probabilities),
            relay.Settings(**options),
            instruction_set or relay.instruction_sets()[-1],
        )

    def corrections(
        self, syndromes: Packed, probabilities: Floats | None = None, patience: int | None = None
    ) -> Corrections:
        """Decode a batch, with other priors for this call if they are given.

        With a `patience`, a shot ends at its first solution or after so many iterations.
        """
        weights = None if probabilities is None else _weights(probabilities)
        found = self.native.decode(syndromes, weights, patience)
        offsets, columns, valid, settled, iterations = found
        return Corrections(
            columns=FaultSets(offsets, columns),
            valid=valid.view(bool),
            settled=settled.view(bool),
            iterations=iterations,
        )


def _weights(probabilities: Floats) -> Floats:
    return np.maximum(log_odds(np.clip(probabilities, 1e-300, 0.5)), 0)

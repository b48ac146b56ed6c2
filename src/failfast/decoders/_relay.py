"""Relay-BP, on our own vector kernel."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failfast._native import relay
from failfast.core import Bools, Floats, Ints, Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, iterative_cost
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._screen import Screened
from failfast.decoders._settings import RelaySettings
from failfast.system import BitMatrix, FaultSets, System

KERNEL_VERSION = 1
"""Part of the key. Raise it with any change to an answer, so that old counts are not reused."""

MAX_INT16_DEGREE = 24
"""A column's messages share 16 bits, so one with more detectors than this makes them too coarse."""

_SCREEN_LEGS = 4
"""The legs that the screen runs for each solution that it needs."""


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
        del options["prior"], options["precision"]
        self.native = (relay.Int16 if self.precision == "int16" else relay.Float32)(
            checks.rows,
            checks.indptr,
            checks.indices,
            _weights(probabilities),
            relay.Settings(**options),
            instruction_set or relay.instruction_sets()[-1],
        )

    def corrections(self, syndromes: Packed, probabilities: Floats | None = None) -> Corrections:
        """Decode a batch, with other priors for this call if they are given."""
        weights = None if probabilities is None else _weights(probabilities)
        offsets, columns, valid, settled, iterations = self.native.decode(syndromes, weights)
        return Corrections(
            columns=FaultSets(offsets, columns),
            valid=valid.view(bool),
            settled=settled.view(bool),
            iterations=iterations,
        )


class RelayBackEnd:
    def __init__(self, problem: Problem, settings: RelaySettings, *, screen: bool = False) -> None:
        self.kernel = RelayKernel(problem.checks, problem.probabilities, settings)
        self._actions, self._screen = problem.actions, screen

    def __call__(self, syndromes: Packed) -> Decoded:
        found = self.kernel.corrections(syndromes)
        flips = self._actions.flips(found.columns)
        if self._screen:
            return Screened(observables=flips, valid=found.valid, settled=found.settled)
        return Decoded(observables=flips, valid=found.valid)


class Relay(Adapter[RelaySettings]):
    """Relay-BP: legs of min-sum belief propagation with random memory strengths.

    Options, with the paper's values as defaults: `prior` (the system's `p_ref`), `gamma0` (0.125),
    `gamma_low` (−0.24), `gamma_high` (0.66), `first_iterations` (80), `leg_iterations` (60), `legs`
    (600), `solutions` (6), `seed` (0) and `precision` ("int16", or "float32").
    """

    _name = "relay"
    _is_screen = False

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return iterative_cost(system, per_entry=6e-9)

    @classmethod
    def _has_screen(cls, settings: RelaySettings) -> bool:
        """With few legs there is little to save, and a subclass may answer otherwise."""
        return cls is Relay and 4 * _SCREEN_LEGS * settings.solutions <= settings.legs

    @cached_property
    def _screen(self) -> Decoder | None:
        if not self._has_screen(self._settings):
            return None
        legs = _SCREEN_LEGS * self._settings.solutions
        return _RelayScreen(self._system, **dataclasses.asdict(self._settings) | {"legs": legs})

    def _compile(self, system: System) -> Decode:
        problem = Problem.of(system, self._settings.prior)
        back_end = RelayBackEnd(problem, self._settings, screen=self._is_screen)
        self._remarks.append(f"kernel {KERNEL_VERSION}")
        if back_end.kernel.precision != self._settings.precision:
            self._remarks.append(f"in float32, as a column has over {MAX_INT16_DEGREE} detectors")
        return back_end


class _RelayScreen(Relay):
    _is_screen = True


def _weights(probabilities: Floats) -> Floats:
    return np.maximum(log_odds(np.clip(probabilities, 1e-300, 0.5)), 0)

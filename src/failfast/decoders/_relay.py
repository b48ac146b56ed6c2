"""Relay-BP, on our own vector kernel."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from failfast._native import relay
from failfast.core import Bools, Floats, Ints, Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, decoded_entries
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._screen import Screened, Variant
from failfast.decoders._settings import RelaySettings
from failfast.decoders._spec import options_of
from failfast.decoders._stalls import Counted, Pace
from failfast.system import BitMatrix, FaultSets, System

KERNEL_VERSION = 1
"""Part of the key. Raise it with any change to an answer, so that old counts are not reused."""

MAX_INT16_DEGREE = 24
"""A column's messages share 16 bits, so one with more detectors than this makes them too coarse. A
judgement; `benchmarks/study_relay_precision.py` compares the two precisions."""

_ENTRY_SECONDS = 4.2e-10
"""An iteration, for each one in the check matrix: between an AMD EPYC and a 2.0 GHz Xeon."""

_GROSS_ENTRIES = 30_672
"""Those of bb12-circuit."""

_SCREEN_LEGS = 4
"""The legs that the screen runs for each solution that it needs. A judgement: with fewer the screen
is cheaper, and leaves more sets unsettled."""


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


class RelayBackEnd:
    def __init__(self, problem: Problem, settings: RelaySettings, *, screen: bool = False) -> None:
        self.kernel = RelayKernel(problem.checks, problem.probabilities, settings)
        self._actions, self._screen = problem.actions, screen

    def __call__(self, syndromes: Packed, patience: int | None = None) -> Decoded:
        found = self.kernel.corrections(syndromes, patience=patience)
        flips = self._actions.flips(found.columns)
        if self._screen:
            return Screened(observables=flips, valid=found.valid, settled=found.settled)
        if patience:
            return Counted(observables=flips, valid=found.valid, iterations=found.iterations)
        return Decoded(observables=flips, valid=found.valid)


class Relay(Adapter[RelaySettings]):
    """Relay-BP: legs of min-sum belief propagation with random memory strengths.

    An option that is None takes the system's own value if it has one, and else the paper's, which
    is in brackets.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        gamma0: The memory strength in the first leg (0.125).
        gamma_low: The least memory strength in later legs (−0.24).
        gamma_high: The greatest memory strength in later legs (0.66).
        first_iterations: The most iterations in the first leg (80).
        leg_iterations: The most iterations in each later leg (60).
        legs: The most legs after the first (600).
        solutions: How many converged legs to collect before returning the likeliest correction (6).
        seed: The random seed of the memory strengths (0). Another seed is another decoder.
        precision: The arithmetic of the messages: "int16" (the default) or the slower "float32".

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> decoder = failfast.Relay(system, solutions=1)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name = "relay"
    _is_screen = False

    @options_of("relay")
    def __init__(
        self,
        system: System,
        *,
        prior: float | None = None,
        gamma0: float | None = None,
        gamma_low: float | None = None,
        gamma_high: float | None = None,
        first_iterations: int | None = None,
        leg_iterations: int | None = None,
        legs: int | None = None,
        solutions: int | None = None,
        seed: int | None = None,
        precision: str | None = None,
    ) -> None:
        self._back_ends: list[RelayBackEnd] = []
        super().__init__(
            system,
            {
                "prior": prior,
                "gamma0": gamma0,
                "gamma_low": gamma_low,
                "gamma_high": gamma_high,
                "first_iterations": first_iterations,
                "leg_iterations": leg_iterations,
                "legs": legs,
                "solutions": solutions,
                "seed": seed,
                "precision": precision,
            },
        )

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        """On a small code a fault takes more iterations, and few failures are stalls."""
        entries = decoded_entries(system)
        iteration, size = _ENTRY_SECONDS * sum(entries), max(*entries, 1) / _GROSS_ENTRIES
        stall = _longest(RelaySettings(prior=system.p_ref)) * _ENTRY_SECONDS * max(entries)
        return CostModel(
            fixed=1e-6 + 13 * iteration,
            per_fault=min(3.2 * size**-0.6, 5) * iteration / len(entries),
            per_failure=min(max(1.6 * size**2, 0.125), 1.6) * stall,
            stall=stall,
        )

    @property
    def _pace(self) -> Pace | None:
        """A subclass may answer otherwise."""
        if type(self) is not Relay or "decode" in vars(self):
            return None
        seconds = _ENTRY_SECONDS * sum(decoded_entries(self._system))
        settings = self._settings
        return Pace(settings.leg_iterations, _longest(settings), seconds, settings.solutions)

    def _hasty(self, patience: int) -> Decoder:
        parts = [partial(each, patience=patience) for each in self._back_ends]
        return Variant(f"{self.key}; first of {patience} iterations", self._joined(parts))

    @classmethod
    def _has_screen(cls, settings: RelaySettings) -> bool:
        """With few legs there is little to save, and a subclass may answer otherwise."""
        return cls is Relay and 4 * _SCREEN_LEGS * settings.solutions <= settings.legs

    @cached_property
    def _screen(self) -> Decoder | None:
        if not self._has_screen(self._settings):
            return None
        legs = _SCREEN_LEGS * self._settings.solutions
        short = dataclasses.replace(self._settings, legs=legs)
        return _RelayScreen(self._system, **dataclasses.asdict(short))

    def _compile(self, system: System) -> Decode:
        problem = Problem.of(system, self._settings.prior)
        back_end = RelayBackEnd(problem, self._settings, screen=self._is_screen)
        self._back_ends.append(back_end)
        self._remarks.append(f"kernel {KERNEL_VERSION}")
        if back_end.kernel.precision != self._settings.precision:
            self._remarks.append(f"in float32, as a column has over {MAX_INT16_DEGREE} detectors")
        return back_end


class _RelayScreen(Relay):
    _is_screen = True


def _longest(settings: RelaySettings) -> int:
    return settings.first_iterations + settings.legs * settings.leg_iterations


def _weights(probabilities: Floats) -> Floats:
    return np.maximum(log_odds(np.clip(probabilities, 1e-300, 0.5)), 0)

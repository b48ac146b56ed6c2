"""Relay-BP as a decoder, with its screen and its hasty copies."""

import dataclasses
from functools import cached_property, partial

from failfast.core import Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, decoded_entries
from failfast.decoders._kernel import KERNEL_VERSION, MAX_INT16_DEGREE, RelayKernel, RelaySettings
from failfast.decoders._offers import Offers, Pace
from failfast.decoders._problem import Problem
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._screen import Variant
from failfast.system import File, System

_ENTRY_SECONDS = 4.2e-10
"""An iteration, for each one in the check matrix: between an AMD EPYC and a 2.0 GHz Xeon."""

_GROSS_ENTRIES = 30_672
"""Those of bb12-circuit."""

_SCREEN_LEGS = 4
"""The legs that the screen runs for each solution that it needs. A judgement: with fewer the screen
is cheaper, and leaves more sets unsettled."""


class RelayBackEnd:
    def __init__(self, problem: Problem, settings: RelaySettings, *, screen: bool = False) -> None:
        self.kernel = RelayKernel(problem.checks, problem.probabilities, settings)
        self.problem, self._screen, self._discards = problem, screen, settings.discards

    def __call__(self, syndromes: Packed, patience: int | None = None) -> Decoded:
        found = self.kernel.corrections(syndromes, patience=patience)
        return Decoded(
            observables=self.problem.actions.flips(found.columns),
            valid=found.valid,
            discarded=~found.valid if self._discards else None,
            settled=found.settled if self._screen else None,
            iterations=found.iterations if patience else None,
        )


class Relay(Adapter[RelaySettings]):
    """Relay-BP: legs of min-sum belief propagation with random memory strengths.

    An option that is None takes the system's own value if it has one, and else the paper's, which
    is in brackets.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        model: A .stim or .dem file to build the decoder from, in place of the system's own errors.
        gamma0: The memory strength in the first leg (0.125).
        gamma_low: The least memory strength in later legs (−0.24).
        gamma_high: The greatest memory strength in later legs (0.66).
        first_iterations: The most iterations in the first leg (80).
        leg_iterations: The most iterations in each later leg (60).
        legs: The most legs after the first (600).
        solutions: How many converged legs to collect before returning the likeliest correction (6).
        seed: The random seed of the memory strengths (0). Another seed is another decoder.
        precision: The arithmetic of the messages: "int16" (the default) or the slower "float32".
        discards: Whether a shot on which no leg converges is discarded, and does not fail (False).
        table: A syndrome that so few faults explain is answered exactly instead (0).

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> decoder = failfast.Relay(system, solutions=1)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name, _settings_class = "relay", RelaySettings

    def __init__(
        self,
        system: System,
        *,
        prior: float | None = None,
        model: File | None = None,
        gamma0: float | None = None,
        gamma_low: float | None = None,
        gamma_high: float | None = None,
        first_iterations: int | None = None,
        leg_iterations: int | None = None,
        legs: int | None = None,
        solutions: int | None = None,
        seed: int | None = None,
        precision: str | None = None,
        discards: bool | None = None,
        table: int | None = None,
    ) -> None:
        self._back_ends: list[RelayBackEnd] = []
        super().__init__(
            system,
            {
                "prior": prior,
                "model": model,
                "gamma0": gamma0,
                "gamma_low": gamma_low,
                "gamma_high": gamma_high,
                "first_iterations": first_iterations,
                "leg_iterations": leg_iterations,
                "legs": legs,
                "solutions": solutions,
                "seed": seed,
                "precision": precision,
                "discards": discards,
                "table": table,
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

    def offers(self) -> Offers:
        """Its cost, its hasty copies and, if it has many legs, a screen."""
        settings, seconds = self._settings, _ENTRY_SECONDS * sum(decoded_entries(self._system))
        if settings.discards:  # A copy that stops early would discard what the decoder gets wrong.
            return super().offers()
        screen = Variant(f"{self.key}; screen", lambda syndromes: self._screen(syndromes))
        return Offers(
            cost=self._cost(self._system),
            screen=screen if self._has_screen(settings) else None,
            hasty=self._hasty,
            pace=Pace(settings.leg_iterations, _longest(settings), seconds, settings.solutions),
        )

    def _hasty(self, patience: int) -> Decoder:
        parts = [partial(each, patience=patience) for each in self._back_ends]
        return Variant(f"{self.key}; first of {patience} iterations", self._joined(parts))

    @classmethod
    def _has_screen(cls, settings: RelaySettings) -> bool:
        """With few legs there is little to save."""
        return 4 * _SCREEN_LEGS * settings.solutions <= settings.legs and not settings.discards

    @cached_property
    def _screen(self) -> Decode:
        short = dataclasses.replace(self._settings, legs=_SCREEN_LEGS * self._settings.solutions)
        parts = [RelayBackEnd(each.problem, short, screen=True) for each in self._back_ends]
        return self._joined(parts)

    def _compile(self, system: System) -> Decode:
        back_end = RelayBackEnd(Problem.of(system, self._settings.prior), self._settings)
        self._back_ends.append(back_end)
        self._remarks.append(f"kernel {KERNEL_VERSION}")
        if back_end.kernel.precision != self._settings.precision:
            self._remarks.append(f"in float32, as a column has over {MAX_INT16_DEGREE} detectors")
        return back_end


def _longest(settings: RelaySettings) -> int:
    return settings.first_iterations + settings.legs * settings.leg_iterations

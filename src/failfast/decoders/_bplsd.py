"""BP-LSD: min-sum, and then localized statistics decoding, on our own kernel."""

from dataclasses import dataclass
from functools import partial

from failfast._native import relay
from failfast.core import Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, decoded_entries
from failfast.decoders._kernel import KERNEL_VERSION
from failfast.decoders._offers import Offers, Pace
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._screen import Variant
from failfast.decoders._settings import BpSettings
from failfast.system import FaultSets, File, System

_MOST_STEPS = 1000
"""Of LSD, under a hasty copy."""
_ENTRY_SECONDS = 4.2e-10
"""An iteration, for each one in the check matrix."""


@dataclass(frozen=True, kw_only=True)
class BpLsdSettings(BpSettings):
    iterations: int = 30
    scaling: float = 0.625


class BpLsd(Adapter[BpLsdSettings]):
    """Min-sum belief propagation, then localized statistics decoding of order 0.

    An option that is None takes the default in brackets.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        model: A .stim or .dem file to build the decoder from, in place of the system's own errors.
        iterations: The most iterations of belief propagation (30).
        scaling: The factor on min-sum messages (0.625). With 0 it rises towards 1 as iterations go
            on.
        table: A syndrome that so few faults explain is answered exactly instead (0).

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> decoder = failfast.BpLsd(system)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name, _settings_class = "bplsd", BpLsdSettings

    def __init__(
        self,
        system: System,
        *,
        prior: float | None = None,
        model: File | None = None,
        iterations: int | None = None,
        scaling: float | None = None,
        table: int | None = None,
    ) -> None:
        self._back_ends: list[_BackEnd] = []
        super().__init__(
            system,
            {
                "prior": prior,
                "model": model,
                "iterations": iterations,
                "scaling": scaling,
                "table": table,
            },
        )

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        """A set that nearly fails takes all the iterations, and as long again in LSD."""
        parts = decoded_entries(system)
        iteration = _ENTRY_SECONDS * sum(parts)
        return CostModel(
            fixed=1e-6 + 2 * iteration,
            per_fault=iteration / len(parts),
            per_failure=60 * iteration / len(parts),
            nearly=0.4,
            graded=1e-5 + 25 * iteration,
        )

    def offers(self) -> Offers:
        """Its cost and its hasty copies."""
        iterations = self._settings.iterations
        seconds = _ENTRY_SECONDS * sum(decoded_entries(self._system))
        pace = Pace(iterations, iterations + _MOST_STEPS, seconds, solutions=1)
        return Offers(cost=self._cost(self._system), hasty=self._hasty, pace=pace)

    def _hasty(self, patience: int) -> Decoder:
        parts = [partial(each, patience=patience) for each in self._back_ends]
        return Variant(f"{self.key}; first of {patience} iterations", self._joined(parts))

    def _compile(self, system: System) -> Decode:
        self._remarks.append(f"kernel {KERNEL_VERSION} with LSD")
        self._back_ends.append(_BackEnd(Problem.of(system, self._settings.prior), self._settings))
        return self._back_ends[-1]


class _BackEnd:
    def __init__(self, problem: Problem, settings: BpLsdSettings) -> None:
        self._problem = problem
        checks = problem.checks
        one_leg_without_memory = relay.Settings(
            gamma0=0,
            gamma_low=0,
            gamma_high=0,
            first_iterations=settings.iterations,
            leg_iterations=0,
            legs=0,
            solutions=1,
            seed=0,
            scaling=settings.scaling,
        )
        self._bp = relay.Float32(
            checks.rows,
            checks.indptr,
            checks.indices,
            log_odds(problem.probabilities),
            one_leg_without_memory,
            relay.instruction_sets()[-1],
        )

    def __call__(self, syndromes: Packed, patience: int | None = None) -> Decoded:
        """Each column that LSD takes counts as an iteration."""
        offsets, columns, valid, _, taken = self._bp.decode(syndromes, None, patience, grows=True)
        flips = self._problem.actions.flips(FaultSets(offsets, columns))
        iterations = taken if patience else None
        return Decoded(observables=flips, valid=valid.view(bool), iterations=iterations)

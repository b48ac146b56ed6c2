"""BP-LSD: min-sum on our own kernel, then the LSD of the ldpc package."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from failfast._native import relay
from failfast.core import Packed, unpack
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, decoded_entries
from failfast.decoders._kernel import KERNEL_VERSION
from failfast.decoders._offers import Offers, Pace
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._rows import redundancies
from failfast.decoders._screen import Variant
from failfast.decoders._settings import BpSettings
from failfast.system import FaultSets, File, System

_MOST_STEPS = 1000
"""Of a hasty copy's LSD. The decoder itself is asked about a shot that takes more."""
_ENTRY_SECONDS, _USUAL_ITERATIONS = 1.1e-9, 25
"""An iteration, for each one in the check matrix; and the iterations of a few close faults."""


@dataclass(frozen=True, kw_only=True)
class BpLsdSettings(BpSettings):
    """The order is always 0: ldpc writes out of bounds if a cluster is too small for its sweep."""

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
        # Near failure its clusters span the matrix, and elimination is dense.
        parts = decoded_entries(system)
        return CostModel(
            fixed=2e-6 + 7e-9 * sum(parts),
            per_fault=3.5e-9 * sum(parts) / len(parts),
            slowdown=max(parts) / 2000,
            per_failure=2.5e-6 * max(parts) * max(max(parts) / 30_000, 1) ** 2,
            nearly=0.15,
            graded=1e-5 + _USUAL_ITERATIONS * _ENTRY_SECONDS * sum(parts),
        )

    def offers(self) -> Offers:
        """Its cost and its hasty copies."""
        iterations = self._settings.iterations
        seconds = _ENTRY_SECONDS * sum(decoded_entries(self._system))
        pace = Pace(iterations, iterations + _MOST_STEPS, seconds, solutions=1)
        return Offers(cost=self._cost(self._system), hasty=self._hasty, pace=pace)

    def _hasty(self, patience: int) -> Decoder:
        parts = [partial(each.hasty, patience=patience) for each in self._back_ends]
        return Variant(f"{self.key}; own LSD, {patience} iterations", self._joined(parts))

    def _compile(self, system: System) -> Decode:
        self._remarks.append(f"kernel {KERNEL_VERSION}")
        self._back_ends.append(_BackEnd(Problem.of(system, self._settings.prior), self._settings))
        return self._back_ends[-1]


class _BackEnd:
    def __init__(self, problem: Problem, settings: BpLsdSettings) -> None:
        from ldpc.lsd_decoder import LsdDecoder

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
        self._redundancies = redundancies(checks)
        if checks.columns:
            self._lsd = LsdDecoder(checks.to_sparse(), lsd_method="lsd_0", lsd_order=0)

    def __call__(self, syndromes: Packed) -> Decoded:
        offsets, columns, converged, *_ = self._bp.decode(syndromes)
        corrections = [columns[start:end] for start, end in pairwise(offsets.tolist())]
        for shot in (converged == 0).nonzero()[0].tolist():
            syndrome = syndromes[shot]
            # LSD never returns from a syndrome that no faults give.
            if self._is_possible(syndrome):
                fired = unpack(syndrome, self._problem.checks.rows)
                flipped = self._lsd.decode(fired, self._bp.posteriors(syndrome).tolist())
                corrections[shot] = flipped.view(bool).nonzero()[0]
        return self._problem.decoded(syndromes, FaultSets.from_lists(corrections))

    def hasty(self, syndromes: Packed, patience: int) -> Decoded:
        """With our own LSD, which is far quicker than ldpc's but may break ties otherwise.

        Each column that it takes counts as an iteration.
        """
        offsets, columns, valid, _, taken = self._bp.decode(syndromes, None, patience, grows=True)
        flips = self._problem.actions.flips(FaultSets(offsets, columns))
        return Decoded(observables=flips, valid=valid.view(bool), iterations=taken)

    def _is_possible(self, syndrome: Packed) -> bool:
        fired = unpack(syndrome, self._problem.checks.rows).nonzero()[0]
        return not self._redundancies.flips(FaultSets.from_lists([fired])).any()

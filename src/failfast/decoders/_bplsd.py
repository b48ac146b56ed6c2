"""BP-LSD: min-sum on our own kernel, then the LSD of the ldpc package."""

from functools import partial
from itertools import pairwise
from typing import Any

from ldpc.lsd_decoder import LsdDecoder

from failfast._native import relay
from failfast.core import Packed, pack, unpack
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, decoded_entries
from failfast.decoders._problem import Problem, log_odds
from failfast.decoders._protocol import Decoded, Decoder
from failfast.decoders._relay import KERNEL_VERSION
from failfast.decoders._screen import Variant
from failfast.decoders._settings import BpLsdSettings
from failfast.decoders._spec import options_of
from failfast.decoders._stalls import Counted, Pace
from failfast.system import FaultSets, System

_MOST_STEPS = 1000
"""Of a hasty copy's LSD. The decoder itself is asked about a shot that takes more."""
_ENTRY_SECONDS, _USUAL_ITERATIONS = 1.1e-9, 25
"""An iteration, for each one in the check matrix; and the iterations of a few close faults."""


class BpLsd(Adapter[BpLsdSettings]):
    """Min-sum belief propagation, then localized statistics decoding of order 0.

    An option that is None takes the default in brackets.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        iterations: The most iterations of belief propagation (30).
        scaling: The factor on min-sum messages (0.625). With 0 it rises towards 1 as iterations go
            on.

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> decoder = failfast.BpLsd(system)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name = "bplsd"

    @options_of("bplsd")
    def __init__(
        self,
        system: System,
        *,
        prior: float | None = None,
        iterations: int | None = None,
        scaling: float | None = None,
    ) -> None:
        self._back_ends: list[_BackEnd] = []
        super().__init__(system, {"prior": prior, "iterations": iterations, "scaling": scaling})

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

    @property
    def _pace(self) -> Pace | None:
        """A subclass may answer otherwise."""
        if type(self) is not BpLsd or "decode" in vars(self):
            return None
        iterations = self._settings.iterations
        seconds = _ENTRY_SECONDS * sum(decoded_entries(self._system))
        return Pace(iterations, iterations + _MOST_STEPS, seconds, solutions=1)

    def _hasty(self, patience: int) -> Decoder:
        parts = [partial(each.hasty, patience=patience) for each in self._back_ends]
        return Variant(f"{self.key}; own LSD, {patience} iterations", self._joined(parts))

    def _compile(self, system: System) -> Decode:
        self._remarks.append(f"kernel {KERNEL_VERSION}")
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
        self._redundancies = _redundancies(checks.to_sparse().tocsr())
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
        return self._problem.decoded(syndromes, corrections)

    def hasty(self, syndromes: Packed, patience: int) -> Counted:
        """With our own LSD, which is far quicker than ldpc's but may break ties otherwise.

        Each column that it takes counts as an iteration.
        """
        offsets, columns, valid, _, taken = self._bp.decode(syndromes, None, patience, grows=True)
        flips = self._problem.actions.flips(FaultSets(offsets, columns))
        return Counted(observables=flips, valid=valid.view(bool), iterations=taken)

    def _is_possible(self, syndrome: Packed) -> bool:
        fired = int.from_bytes(syndrome.tobytes(), "little")
        return not any((fired & rows).bit_count() % 2 for rows in self._redundancies)


def _redundancies(checks: Any) -> list[int]:
    """A basis, as bit masks, of the sets of rows that add up to zero. `checks` is CSR.

    This eliminates on Python's integers, as a dense copy of a circuit's matrix is too large.
    """
    rows = checks.shape[0]
    pivots: dict[int, int] = {}
    found = []
    for row in range(rows):
        entries = int.from_bytes(pack(checks[row].toarray()).tobytes(), "little")
        reduced = entries << rows | 1 << row
        while (lead := reduced.bit_length()) in pivots:
            reduced ^= pivots[lead]
        if lead > rows:
            pivots[lead] = reduced
        else:
            found.append(reduced)
    return found

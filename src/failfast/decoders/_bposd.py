"""BP-OSD, from the ldpc package."""

from dataclasses import dataclass

import numpy as np

from failfast.core import Ints, Packed, no_ints, unpack
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, decoded_entries
from failfast.decoders._problem import Problem
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import BpSettings
from failfast.system import System


@dataclass(frozen=True, kw_only=True)
class BpOsdSettings(BpSettings):
    iterations: int = 100
    scaling: float = 0.5
    """From benchmarks/study_osd_scaling.py. The 1 of ldpc fails on far more light sets."""
    order: int = 10
    """The order of the combination sweep that follows if BP does not converge; 0 for none."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("order", 0, 1000)


class BpOsd(Adapter[BpOsdSettings]):
    """Min-sum belief propagation, then ordered statistics with a combination sweep.

    An option that is None takes the default in brackets.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        iterations: The most iterations of belief propagation (100).
        scaling: The factor on min-sum messages (0.5). With 0 it rises towards 1 as iterations go
            on.
        order: The order of the sweep (10), or 0 for none.
        table: A syndrome that so few faults explain is answered exactly instead (0).

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> decoder = failfast.BpOsd(system, order=4)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name, _settings_class = "bposd", BpOsdSettings

    def __init__(
        self,
        system: System,
        *,
        prior: float | None = None,
        iterations: int | None = None,
        scaling: float | None = None,
        order: int | None = None,
        table: int | None = None,
    ) -> None:
        options = {"prior": prior, "iterations": iterations, "scaling": scaling, "order": order}
        super().__init__(system, options | {"table": table})

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        parts = decoded_entries(system)
        return CostModel(
            fixed=2e-6 + 3e-8 * sum(parts),
            per_fault=6e-8 * sum(parts) / len(parts),
            per_failure=3.5e-6 * max(parts) * max(max(parts) / 2000, 1),
            nearly=1.0,
        )

    def _compile(self, system: System) -> Decode:
        return _BackEnd(Problem.of(system, self._settings.prior), self._settings)


class _BackEnd:
    def __init__(self, problem: Problem, settings: BpOsdSettings) -> None:
        import ldpc
        import ldpc.mod2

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

"""BP-OSD on our own kernel, which gives the corrections of the ldpc package."""

from dataclasses import dataclass

from failfast._native import relay
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel, decoded_entries
from failfast.decoders._problem import Problem
from failfast.decoders._settings import BpSettings
from failfast.system import FaultSets, File, System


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
        model: A .stim or .dem file to build the decoder from, in place of the system's own errors.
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
        model: File | None = None,
        iterations: int | None = None,
        scaling: float | None = None,
        order: int | None = None,
        table: int | None = None,
    ) -> None:
        options = {
            "prior": prior,
            "model": model,
            "iterations": iterations,
            "scaling": scaling,
            "order": order,
        }
        super().__init__(system, options | {"table": table})

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        parts = decoded_entries(system)
        return CostModel(
            fixed=1e-6 + 4e-9 * sum(parts),
            per_fault=1.5e-9 * sum(parts) / len(parts),
            per_failure=6e-8 * max(parts) * max(max(parts) / 30_000, 1),
            nearly=1.0,
        )

    def _compile(self, system: System) -> Decode:
        problem, settings = Problem.of(system, self._settings.prior), self._settings
        kernel = relay.BpOsd(
            problem.checks.rows,
            problem.checks.indptr,
            problem.checks.indices,
            problem.probabilities,
            settings.iterations,
            settings.scaling,
            settings.order,
            relay.instruction_sets()[-1],
        )
        return lambda syndromes: problem.decoded(syndromes, FaultSets(*kernel.decode(syndromes)))

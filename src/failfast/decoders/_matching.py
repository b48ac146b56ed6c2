"""Minimum-weight perfect matching, from PyMatching."""

from functools import partial
from typing import Any

import numpy as np

from failfast.core import InputError, Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel
from failfast.decoders._decompose import decompose
from failfast.decoders._heralds import HeraldGraph
from failfast.decoders._offers import Offers
from failfast.decoders._pairing import HeraldPairing, Pairing
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import TableSettings
from failfast.system import System


class Matching(Adapter[TableSettings]):
    """Minimum-weight perfect matching. Hyperedges are split into edges, or else refused.

    Where a system has heralds, the weights follow those that fire in each shot.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        table: A syndrome that so few faults explain is answered exactly instead (0).

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> decoder = failfast.Matching(system)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name, _settings_class = "matching", TableSettings
    _drops_redundant_detectors = True
    _correlated = False

    def __init__(
        self, system: System, *, prior: float | None = None, table: int | None = None
    ) -> None:
        self._graphs: list[Any] = []
        if self._correlated and (system.left_out or system.sectors):
            raise InputError(
                f"{self._name} needs both sectors together, and {system.name} is read so that it "
                "would see only one: use --decoding xyz, or in Python decoding='xyz'"
            )
        super().__init__(system, {"prior": prior, "table": table})

    @property
    def _follows_heralds(self) -> bool:
        return bool(self._system.heralds.size) and not self._correlated

    def offers(self) -> Offers:
        """Its cost and its graphs, on which it is exact unless a table stands in front."""
        system, graphs = self._system, tuple(zip(self._graphs, self._sectors, strict=True))
        exact, cost = not (self._correlated or self._settings.table), self._cost(system)
        if self._follows_heralds:
            return Offers(cost=cost, pairing=HeraldPairing(graphs, exact))
        pairing = None if system.heralds.size else Pairing(graphs, system.detectors, exact)
        return Offers(cost=cost, pairing=pairing)

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        if system.heralds.size and not cls._correlated:
            return CostModel(fixed=2e-6 + 6e-9 * system.detectors, per_fault=2e-6, slowdown=1.0)
        passes = 3 if cls._correlated else 1
        fixed = 3e-7 + 1e-9 * system.detectors
        return CostModel(fixed=passes * fixed, per_fault=passes * 6e-7, slowdown=3.0)

    def _compile(self, system: System) -> Decode:
        import pymatching

        heralded = None
        if self._follows_heralds:
            heralded, split = HeraldGraph.of(system, self._settings.prior)
        else:
            split = decompose(system, self._settings.prior)
        if split.unsplit is not None:
            raise InputError(
                f"{self._name} cannot decode {system.name}: its error {split.unsplit} flips "
                f"{len(split.unsplit.detectors)} detectors and does not split into edges of one "
                "or two. Use relay, bposd or bplsd"
            )
        if split.method:
            self._remarks.append(split.method)
        elif self._correlated:
            self._remarks.append("no hyperedges, so no correlations to use")
        if heralded:
            self._remarks.append("weights follow the heralds")
            self._graphs.append(heralded)
            return partial(_with_heralds, heralded, _BackEnd(heralded.matching, system.observables))
        graph = pymatching.Matching.from_detector_error_model(
            split.errors.without_parallel_edges().model(),
            enable_correlations=self._correlated,
        )
        self._graphs.append(graph)
        return _BackEnd(graph, system.observables, correlated=self._correlated)


class CorrelatedMatching(Matching):
    """Matching in two passes: the first pass's edges make their partners in hyperedges likelier.

    It needs a system with all detectors (`decoding="xyz"`), and refuses any other.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        table: A syndrome that so few faults explain is answered exactly instead (0).

    Examples:
        >>> system = failfast.load_system("rs3-circuit", decoding="xyz")
        >>> decoder = failfast.CorrelatedMatching(system)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name = "correlated-matching"
    _correlated = _both_sectors = True

    def offers(self) -> Offers:
        """Its cost and the graphs of its first pass."""
        return super().offers()


def _with_heralds(graph: HeraldGraph, match: Decode, syndromes: Packed) -> Decoded:
    nodes, expected = graph.translated(syndromes)
    decoded = match(nodes)
    return Decoded(observables=decoded.observables ^ expected, valid=decoded.valid)


class _BackEnd:
    def __init__(self, graph: Any, observables: int, *, correlated: bool = False) -> None:
        self._graph = graph
        self._width = (observables + 7) // 8
        self._correlated = correlated

    def __call__(self, syndromes: Packed) -> Decoded:
        try:
            flips = self._graph.decode_batch(
                syndromes,
                bit_packed_shots=True,
                bit_packed_predictions=True,
                enable_correlations=self._correlated,
            )
        except ValueError as error:
            if "perfect matching" not in str(error):
                raise
            return self._one_by_one(syndromes)
        return Decoded(observables=flips, valid=np.ones(len(syndromes), dtype=bool))

    def _one_by_one(self, syndromes: Packed) -> Decoded:
        """Find the syndromes that no set of edges gives."""
        if len(syndromes) == 1:
            return Decoded(observables=np.zeros((1, self._width), "u1"), valid=np.zeros(1, bool))
        return Decoded.joined([self(syndrome[None]) for syndrome in syndromes])

"""Minimum-weight perfect matching, from PyMatching."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from failfast.core import InputError, Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel
from failfast.decoders._decompose import Decomposition, decompose
from failfast.decoders._discounts import FirstPass
from failfast.decoders._gaps import MOST_DISTANCES, Gaps, SidedGraph
from failfast.decoders._heralds import HeraldGraph
from failfast.decoders._offers import Offers
from failfast.decoders._pairing import HeraldPairing, Pairing
from failfast.decoders._problem import column_tuples
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import MatchingSettings
from failfast.decoders._split_errors import Parts, SplitErrors
from failfast.system import File, System


class Matching(Adapter[MatchingSettings]):
    """Minimum-weight perfect matching. Hyperedges are split into edges, or else refused.

    Where a system has heralds, the weights follow those that fire in each shot.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        model: A .stim or .dem file to build the decoder from, in place of the system's own errors.
        table: A syndrome that so few faults explain is answered exactly instead (0).
        min_gap: A shot whose complementary gap is under so many decibels is discarded. With 0, each
            answer has its `confidence` and none is discarded.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> decoder = failfast.Matching(system)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name, _settings_class = "matching", MatchingSettings
    _drops_redundant_detectors = True
    _correlated = False

    def __init__(
        self,
        system: System,
        *,
        prior: float | None = None,
        model: File | None = None,
        table: int | None = None,
        min_gap: float | None = None,
    ) -> None:
        self._graphs: list[Any] = []
        if self._both_sectors and (system.left_out or system.sectors):
            raise InputError(
                f"{self._name} needs both sectors together, and {system.name} is read so that it "
                "would see only one: use --decoding xyz, or in Python decoding='xyz'"
            )
        super().__init__(
            system, {"prior": prior, "model": model, "table": table, "min_gap": min_gap}
        )

    @property
    def _follows_heralds(self) -> bool:
        return bool(self._system.heralds.size) and not self._correlated

    def offers(self) -> Offers:
        """Its cost and its graphs, on which it is exact unless a table stands in front."""
        system, graphs = self._system, tuple(zip(self._graphs, self._sectors, strict=True))
        exact, plain = not (self._correlated or self._settings.table), super().offers()
        is_other = self._settings.model and not _has_every_edge(system, self._sampled)
        if is_other or self._sampled.simulation:
            return plain
        if self._follows_heralds:
            return replace(plain, pairing=HeraldPairing(graphs, exact))
        pairing = None if system.heralds.size else Pairing(graphs, system.detectors, exact)
        return replace(plain, pairing=pairing)

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        if system.heralds.size and not cls._correlated:
            return CostModel(fixed=2e-6 + 6e-9 * system.detectors, per_fault=2e-6, slowdown=1.0)
        passes = 3 if cls._correlated else 1
        fixed = 3e-7 + 1e-9 * system.detectors
        return CostModel(fixed=passes * fixed, per_fault=passes * 6e-7, slowdown=3.0)

    @classmethod
    def _cost_under(cls, system: System, settings: MatchingSettings) -> CostModel:
        plain = cls._cost(system)
        if settings.cut is None:
            return plain
        if cls._correlated or system.detectors**2 > 2 * MOST_DISTANCES:
            return replace(plain, per_fault=plain.per_fault + 4e-9 * system.detectors)
        return replace(plain, per_fault=plain.per_fault * (1 + system.observables))

    def _split(self, system: System) -> Decomposition:
        """The errors as edges, whose nodes begin with the system's detectors."""
        return decompose(system, self._settings.prior)

    def _compile(self, system: System) -> Decode:
        import pymatching

        if self._follows_heralds:
            return self._compile_with_heralds(system)
        self._check(split := self._split(system), system)
        nodes = split.errors.detectors
        if split.method:
            self._remarks.append(split.method)
        elif self._correlated:
            self._remarks.append("no hyperedges, so no correlations to use")
        graph = pymatching.Matching.from_detector_error_model(
            split.errors.without_parallel_edges().model(), enable_correlations=self._correlated
        )
        self._graphs.append(graph)
        match: Decode = _BackEnd(graph, system.observables, correlated=self._correlated)
        if self._settings.cut is not None:
            sided, first = SidedGraph.of(split.errors), None
            if self._correlated:
                first = FirstPass(graph, split.errors, sided.columns, sided.ends)
            match = Gaps(sided, match, first)
        return match if nodes == system.detectors else partial(_with_more_nodes, nodes, match)

    def _compile_with_heralds(self, system: System) -> Decode:
        graph, split = HeraldGraph.of(system, self._settings.prior)
        self._check(split, system)
        assert graph is not None
        self._remarks += filter(None, [split.method, "weights follow the heralds"])
        self._graphs.append(graph)
        match: Decode = _BackEnd(graph.matching, system.observables)
        if self._settings.cut is not None:
            weights = {**graph.weights, **{link: weight for link, weight, _ in graph.links}}
            errors: dict[Parts, float] = {(e,): 1 / (1 + math.exp(w)) for e, w in weights.items()}
            errors |= {e: p for e, p in split.errors.by_parts().items() if not e[0].detectors}
            links = SplitErrors.of(errors, graph.nodes, system.observables)
            match = Gaps(SidedGraph.of(links), match, None)
        return partial(_with_heralds, graph, match)

    def _check(self, split: Decomposition, system: System) -> None:
        if split.unsplit is not None:
            raise InputError(
                f"{self._name} cannot decode {system.name}: its error {split.unsplit} flips "
                f"{len(split.unsplit.detectors)} detectors and does not split into edges of one "
                "or two. Use relay, bposd or bplsd"
            )


class CorrelatedMatching(Matching):
    """Matching in two passes: the first pass's edges make their partners in hyperedges likelier.

    It needs a system with all detectors (`decoding="xyz"`), and refuses any other.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        model: A .stim or .dem file to build the decoder from, in place of the system's own errors.
        table: A syndrome that so few faults explain is answered exactly instead (0).
        min_gap: A shot whose complementary gap is under so many decibels is discarded. With 0, each
            answer has its `confidence` and none is discarded.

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


def _has_every_edge(model: System, system: System) -> bool:
    """Whether a model differs from a system without heralds only in its weights, or has more."""
    heralded = model.heralds.size or system.heralds.size
    return not heralded and {(), *column_tuples(model.checks)} >= {*column_tuples(system.checks)}


def _with_more_nodes(nodes: int, match: Decode, syndromes: Packed) -> Decoded:
    wider = np.zeros((len(syndromes), (nodes + 7) // 8), dtype=np.uint8)
    wider[:, : syndromes.shape[1]] = syndromes
    return match(wider)


def _with_heralds(graph: HeraldGraph, match: Decode, syndromes: Packed) -> Decoded:
    nodes, expected = graph.translated(syndromes)
    decoded = match(nodes)
    return replace(decoded, observables=decoded.observables ^ expected)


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

"""Matching whose weights follow each shot's heralds, on one fixed graph.

An edge of weight w that a herald makes cheaper, at weight v, gets a detour of two halves through a
node of its own. They weigh (w − v)/2 and (w + v)/2, so the detour changes nothing until the herald
fires. Then both ends of the first half are flipped in the syndrome. A correction must now take one
of the halves, and the second, which stands for the edge, costs just v more than the first.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from failfast.core import Packed
from failfast.decoders._decompose import (
    Decomposition,
    Splitter,
    decomposed,
    likeliest_edges,
    merged,
    weight_of,
    whole_errors,
)
from failfast.decoders._rows import ones_of
from failfast.decoders._split_errors import NOTHING, Effect, Parts, SplitErrors
from failfast.system import BitMatrix, FaultSets, System

_UNHERALDED_SHARE = 1e-3
"""An edge that only heralded faults flip is held to be this much rarer, without its herald, than
any other edge, and than two of those faults."""
_STEP = 0.01
"""Heralded weights are rounded to this, so that the heralds of one edge can share a detour."""


@dataclass(frozen=True, kw_only=True, eq=False)
class HeraldGraph:
    """The graph of a system that has no sectors. Its heralds are nodes without any edge."""

    detectors: int
    observables: int
    weights: Mapping[Effect, float]
    """Of each edge, while no herald fires."""
    cheapened: Mapping[int, Mapping[Effect, float]]
    """For each herald, the edges that it makes cheaper, and their weights then."""
    expected: Mapping[int, Effect]
    """For each herald, its likeliest case. The edges correct what differs from that."""

    @classmethod
    def of(cls, system: System, prior: float) -> tuple[Self | None, Decomposition]:
        """No graph if an error does not split into edges; the decomposition then names it."""
        plain, cases = _by_herald(system, prior)
        whole: dict[Parts, float] = {(effect,): p for effect, p in plain.items()}
        split = decomposed(
            SplitErrors.of(whole, system.detectors, system.observables), system.origin
        )
        if split.unsplit is not None:
            return None, split
        totals = merged((part, p) for parts, p in split.errors.by_parts().items() for part in parts)
        expected = {h: max(own, key=lambda e: (own[e], e == NOTHING)) for h, own in cases.items()}
        odds = {
            herald: {e ^ expected[herald]: p / own[expected[herald]] for e, p in own.items()}
            for herald, own in cases.items()
        }
        rarest = min([*totals.values(), *(min(own.values()) ** 2 for own in cases.values())])
        rare = _UNHERALDED_SHARE * rarest
        splitter = Splitter({e: rare for own in odds.values() for e in own} | totals)
        weights = {e: weight_of(totals[e]) for e in likeliest_edges(totals).values()}
        cheapened: dict[int, dict[Effect, float]] = {}
        for herald, own in odds.items():
            cheapened[herald] = {}
            for effect, weight in _needed(own):
                if (parts := splitter.split(effect)) is None:
                    return None, Decomposition(split.errors, split.method, unsplit=effect)
                for part in parts:
                    level = round(weight / len(parts) / _STEP) * _STEP
                    usual = weights.get(part, weight_of(totals.get(part, rare)))
                    if level < min(usual - _STEP, cheapened[herald].get(part, math.inf)):
                        cheapened[herald][part], weights[part] = level, usual
        graph = cls(
            detectors=system.detectors,
            observables=system.observables,
            weights=weights,
            cheapened=cheapened,
            expected=expected,
        )
        return graph, split

    @cached_property
    def detours(self) -> dict[tuple[Effect, float], int]:
        """For each edge and heralded weight, the node of its detour."""
        levels = dict.fromkeys(pair for own in self.cheapened.values() for pair in own.items())
        return {pair: self.detectors + index for index, pair in enumerate(levels)}

    @property
    def nodes(self) -> int:
        return self.detectors + len(self.detours)

    @cached_property
    def links(self) -> list[tuple[Effect, float, Effect | None]]:
        """What is matched: the nodes and observables of each link, its weight, and the edge that
        it stands for, which is None for the first half of a detour."""
        direct = likeliest_edges({edge: -weight for edge, weight in self.weights.items()})
        links: list[tuple[Effect, float, Effect | None]]
        links = [(edge, self.weights[edge], edge) for edge in direct.values()]
        for (edge, level), node in self.detours.items():
            first = Effect((edge.detectors[0], node), ())
            links.append((first, (self.weights[edge] - level) / 2, None))
            links.append((edge ^ first, (self.weights[edge] + level) / 2, edge))
        return links

    @cached_property
    def matching(self) -> Any:
        import pymatching

        effects = [effect for effect, _, _ in self.links]
        return pymatching.Matching.from_check_matrix(
            _matrix(self.nodes, (each.detectors for each in effects)).to_sparse(),
            weights=np.array([weight for _, weight, _ in self.links]),
            faults_matrix=_matrix(self.observables, (e.observables for e in effects)).to_sparse(),
            use_virtual_boundary_node=True,
        )

    def translated(self, syndromes: Packed) -> tuple[Packed, Packed]:
        """The nodes to match, and the observables that the heralds' likeliest cases flip."""
        shots, fired = ones_of(syndromes)
        by_detector, nodes, observables = self._tables
        counts = by_detector.indptr[fired + 1] - by_detector.indptr[fired]
        shifts = np.repeat(by_detector.indptr[fired] - np.cumsum(counts) + counts, counts)
        lit = by_detector.indices[np.arange(counts.sum()) + shifts]
        keys = np.sort(np.repeat(shots, counts) * self.nodes + lit)
        keys = keys[np.diff(keys, prepend=-1) > 0]
        offsets = np.searchsorted(keys, np.arange(len(syndromes) + 1) * self.nodes)
        active = FaultSets(offsets.astype(np.int64), keys % self.nodes)
        return nodes.flips(active), observables.flips(active)

    @cached_property
    def _tables(self) -> tuple[BitMatrix, BitMatrix, BitMatrix]:
        """The nodes that each detector makes active, and the nodes and observables that each
        active node flips."""
        everyone = range(self.detectors)
        active = ([d, *map(self.detours.get, self.cheapened.get(d, {}).items())] for d in everyone)
        flips = [self.expected.get(d, Effect((d,), ())) for d in everyone]
        flips += [Effect((edge.detectors[0], node), ()) for (edge, _), node in self.detours.items()]
        return (
            _matrix(self.nodes, active),
            _matrix(self.nodes, (each.detectors for each in flips)),
            _matrix(self.observables, (each.observables for each in flips)),
        )


def _by_herald(
    system: System, prior: float
) -> tuple[dict[Effect, float], dict[int, dict[Effect, float]]]:
    """The errors without a herald, and each herald's cases without the heralds."""
    heralds, plain = frozenset(system.heralds.tolist()), dict[Effect, float]()
    cases: dict[int, dict[Effect, float]] = {herald: defaultdict(float) for herald in heralds}
    raised_by: dict[int, list[Effect]] = defaultdict(list)
    for effect, p in whole_errors(system, prior).items():
        rest = Effect(tuple(d for d in effect.detectors if d not in heralds), effect.observables)
        if rest == effect:
            plain[effect] = p
        for herald in heralds.intersection(effect.detectors):
            cases[herald][rest] += p
            raised_by[herald].append(effect)
    # Of heralds that always fire together, one says all there is to say.
    speaking = {tuple(raised_by[herald]): herald for herald in sorted(raised_by)}.values()
    quiet = {NOTHING: 1.0}
    return plain, {h: dict(cases[h]) if h in speaking else quiet for h in sorted(heralds)}


def _needed(odds: Mapping[Effect, float]) -> Iterator[tuple[Effect, float]]:
    """The cases with their weights, but for those that are two others at no further cost, as a Y
    is an X and a Z."""
    weights = {effect: -math.log(ratio) for effect, ratio in odds.items() if effect.detectors}
    redundant = {
        a ^ b
        for a, b in itertools.combinations(weights, 2)
        if set(a.detectors).isdisjoint(b.detectors)
        and weights[a] + weights[b] <= weights.get(a ^ b, -1) + _STEP
    }
    return ((effect, weight) for effect, weight in weights.items() if effect not in redundant)


def _matrix(rows: int, columns: Iterable[Any]) -> BitMatrix:
    lists = FaultSets.from_lists(map(sorted, columns))
    return BitMatrix(rows, lists.offsets, lists.columns)

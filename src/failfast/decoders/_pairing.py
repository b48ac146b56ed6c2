"""What a matching decoder states of itself: its graph, and the pairs that it matches."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from failfast.core import Floats, Ints, Packed, no_ints, unpack
from failfast.decoders._heralds import HeraldGraph
from failfast.system import FaultSets, Sector

LEFT_OUT = -1
"""In place of a sector's observable that does not count."""


class Edges(NamedTuple):
    ends: Ints
    """A row of two nodes for each edge. The node after the last detector is the boundary."""
    weights: Floats
    flips: Ints
    """A row of an edge and an observable for each observable that an edge flips."""


@dataclass(frozen=True, eq=False)
class Pairing:
    """Plain minimum-weight matching on a decoder's graphs, one for each sector."""

    graphs: tuple[tuple[Any, Sector], ...]
    detectors: int
    exact: bool
    """Whether the decoder's answer is always that of these pairs, joined by shortest paths."""

    def edges(self) -> Edges:
        ends, weights, flips = [], list[float](), []
        for graph, sector in self.graphs:
            nodes, observables = self._nodes(sector).tolist(), sector.observables.tolist()
            for first, second, data in graph.edges():
                flips += [(len(weights), observables[k]) for k in data["fault_ids"]]
                ends.append((nodes[first], nodes[-1 if second is None else second]))
                weights.append(data["weight"])
        counted = [flip for flip in flips if flip[1] != LEFT_OUT]
        return Edges(_rows(ends), np.array(weights, dtype=np.float64), _rows(counted))

    def pairs(self, syndromes: Packed) -> FaultSets:
        """For each shot, the nodes of its matched pairs, two by two."""
        fired = unpack(syndromes, self.detectors)
        shots, nodes = [no_ints()], [no_ints()]
        for graph, sector in self.graphs:
            own = fired if len(sector.detectors) == self.detectors else fired[:, sector.detectors]
            found = [graph.decode_to_matched_dets_array(row).ravel() for row in own]
            shots.append(np.repeat(np.arange(len(own)), [len(each) for each in found]))
            nodes.append(self._nodes(sector)[np.concatenate([no_ints(), *found])])
        shot = np.concatenate(shots)
        offsets = np.cumsum(np.bincount(shot + 1, minlength=len(fired) + 1))
        return FaultSets(offsets, np.concatenate(nodes)[np.argsort(shot, kind="stable")])

    def _nodes(self, sector: Sector) -> Ints:
        return np.append(sector.detectors, self.detectors)


@dataclass(frozen=True, eq=False)
class HeraldPairing:
    """Matching whose weights follow the heralds, with a graph for each sector."""

    graphs: tuple[tuple[HeraldGraph, Sector], ...]
    exact: bool


def _rows(pairs: list[tuple[int, int]]) -> Ints:
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)

"""The complementary gap: how much heavier the lightest matching with other observables is.

If every loop that flips an observable passes through the boundary, the flips can be moved onto the
edges at the boundary, which then has a near side and a far side. Making the far side a node fixes
the observable. Some observable differs in any other answer, so the gap is the least over them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from failfast._native import gaps
from failfast.core import Bools, Floats, InputError, Ints, Packed, pack
from failfast.decoders._discounts import Discounts, FirstPass
from failfast.decoders._problem import log_odds
from failfast.decoders._protocol import Decoded
from failfast.decoders._rows import places_within
from failfast.decoders._split_errors import SplitErrors

DECIBELS = 10 / math.log(10)
"""For each unit of weight, which is a natural logarithm of odds."""
MOST_DISTANCES = 2**26
"""In the tables of one decoder, which then take 256 MB. Without tables each shot needs a search."""
_TIE = 1e-3
"""A gap under this may be a tie that rounding has broken."""
_BATCH = 512
"""Shots whose discounts are held at once."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SidedGraph:
    """A matching graph, with its observables moved to the boundary."""

    columns: Ints
    """For each edge, its column among the parts of the errors."""
    ends: Ints
    """Two nodes for each edge. The node after the last is the boundary."""
    weights: Floats
    shifts: Bools
    """By observable and node: whether an event there flips the observable on its way out."""
    is_far: Bools
    """By observable and edge: whether the edge leads to the far side."""
    part_of: Ints
    """For each node, its connected part of the graph without the boundary."""
    unseen: float
    """The weight of the lightest error that flips observables alone."""

    @classmethod
    def of(cls, errors: SplitErrors) -> Self:
        nodes, sizes, totals, effects = (
            errors.detectors,
            errors.sizes,
            errors.totals,
            errors.effects,
        )
        columns = np.flatnonzero((sizes > 0) & (totals > 0))
        starts, is_inner = effects.indptr[columns], sizes[columns] == 2
        seconds = np.where(is_inner, effects.indices[starts + is_inner], nodes)
        ends = np.column_stack([effects.indices[starts], seconds]).astype(np.int64)
        flips = effects[nodes:][:, columns].toarray().astype(bool)
        shifts = np.array([_shifts(ends[is_inner], own[is_inner], nodes) for own in flips])
        return cls(
            columns=columns,
            ends=ends,
            weights=log_odds(totals[columns]),
            shifts=shifts,
            is_far=(flips ^ shifts[:, ends[:, 0]]) & ~is_inner,
            part_of=_parts(ends[is_inner], nodes),
            unseen=float(log_odds(totals[(sizes == 0) & (totals > 0)]).min(initial=np.inf)),
        )

    @property
    def nodes(self) -> int:
        return len(self.part_of)

    @cached_property
    def order(self) -> Ints:
        """Of the nodes, such that neighbours are near."""
        links = _links(self.ends[self.ends[:, 1] < self.nodes], self.nodes)
        return np.asarray(reverse_cuthill_mckee(links.tocsr()), dtype=np.int64)

    @cached_property
    def sides(self) -> Bools:
        """By observable, side and part: whether the part has an edge to that side."""
        found = np.zeros((len(self.shifts), 2, self.part_of.max(initial=0) + 1), dtype=bool)
        exits = np.flatnonzero(self.ends[:, 1] == self.nodes)
        for own, is_far in zip(found, self.is_far, strict=True):
            own[is_far[exits].astype(int), self.part_of[self.ends[exits, 0]]] = True
        return found

    @cached_property
    def is_open(self) -> Bools:
        """By observable and part: whether the part's events leave a choice of the observable."""
        return np.asarray(self.sides.all(axis=1))


def _links(ends: Ints, nodes: int) -> Any:
    return scipy.sparse.coo_array((np.ones(len(ends), dtype=bool), tuple(ends.T)), (nodes, nodes))


def _parts(ends: Ints, nodes: int) -> Ints:
    return np.asarray(connected_components(_links(ends, nodes), directed=False)[1], dtype=np.int64)


def _shifts(ends: Ints, flips: Bools, nodes: int) -> Bools:
    """Each node is doubled, and an edge that flips the observable crosses to the other copy."""
    doubled = 2 * ends + np.outer(flips, [0, 1])
    even, odd = _parts(np.concatenate([doubled, doubled ^ 1]), 2 * nodes).reshape(-1, 2).T
    if np.any(even == odd):
        raise InputError(
            "matching gives no gap here: a loop of edges flips an observable without touching the "
            "boundary, as on a torus, so no matching can be held to one value of it"
        )
    return np.asarray(even > odd)


class Gaps:
    """A matching decoder's answers with their gaps, from a matcher of our own.

    Under fixed weights that also gives the answers, and `match` only decides ties. With a
    `first_pass`, the gap is that under the second pass's weights, and `match` gives every answer.
    """

    def __init__(
        self, graph: SidedGraph, match: Callable[[Packed], Decoded], first_pass: FirstPass | None
    ) -> None:
        if graph.weights.min(initial=0) < 0:
            raise InputError("matching gives no gap here: an edge has a probability above a half")
        self._graph, self._match, self._first_pass = graph, match, first_pass
        self._part_of_edge = graph.part_of[graph.ends[:, 0]]
        self._edge_places, sizes = places_within(self._part_of_edge), np.bincount(graph.part_of)
        open_parts = np.flatnonzero(graph.is_open.any(axis=0))
        tabulates = bool(np.sum(sizes[open_parts] ** 2) <= MOST_DISTANCES)
        self._parts = {part: self._native(part, tabulates) for part in open_parts.tolist()}
        is_near, is_far = graph.sides.swapaxes(0, 1)
        closed = np.flatnonzero(~(is_near | is_far)[0])
        # Sums of events: those that flip each observable, and those that must be even.
        masks = [*(graph.shifts ^ (is_far & ~is_near)[:, graph.part_of])]
        self._alone = pack(np.isin(graph.part_of, closed[sizes[closed] == 1]))
        masks += [graph.part_of == part for part in closed[sizes[closed] > 1]]
        self._masks = pack(np.array(masks))

    def _native(self, part: int, tabulates: bool) -> gaps.Graph:
        graph, edges = self._graph, self._part_of_edge == part
        nodes = graph.order[graph.part_of[graph.order] == part]
        places = np.full(graph.nodes + 1, -1)
        places[nodes] = np.arange(len(nodes))
        is_far = np.ascontiguousarray(graph.is_far[graph.is_open[:, part]][:, edges])
        return gaps.Graph(nodes, places[graph.ends[edges]], graph.weights[edges], is_far, tabulates)

    def __call__(self, syndromes: Packed) -> Decoded:
        if self._first_pass and len(syndromes) > _BATCH:
            batches = np.array_split(syndromes, math.ceil(len(syndromes) / _BATCH))
            return Decoded.joined(list(map(self, batches)))
        sums = np.column_stack([_parities(syndromes, mask) for mask in self._masks])
        flips, odd = np.split(sums, [len(self._graph.shifts)], axis=1)
        valid = np.asarray(~odd.any(axis=1) & ~(syndromes & self._alone).any(axis=1))
        less = self._first_pass(syndromes, valid) if self._first_pass else Discounts()
        least = np.full(len(syndromes), self._graph.unseen)
        for part, native in self._parts.items():
            own = self._part_of_edge[less.edges] == part
            edges = self._edge_places[less.edges[own]]
            crossings, gap = native.match(syndromes, less.shots[own], edges, less.weights[own])
            flips[:, self._graph.is_open[:, part]] ^= crossings
            least = np.minimum(least, gap)
        answers = pack(flips)
        if (asked := np.flatnonzero((least < _TIE) | ~valid | bool(self._first_pass))).size:
            theirs = self._match(syndromes[asked]).observables
            least[asked[(theirs != answers[asked]).any(axis=1)]] = 0
            answers[asked] = theirs
        confidence = np.where(valid, DECIBELS * least, 0.0)
        return Decoded(observables=answers, valid=valid, confidence=confidence)


def _parities(packed: Packed, mask: Packed) -> Any:
    return np.bitwise_count(np.bitwise_xor.reduce(packed & mask, axis=1)) & 1

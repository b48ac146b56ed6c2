"""The likeliest logicals of each observable, and those through unusual columns."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from failfast.core import Bools, Floats, Ints
from failfast.sampling import independent_observables
from failfast.system import FaultSets, System

_LOWER = (1.0, 1e-3, 1e-30)
"""Logicals are ranked at these multiples of `p_ref`. The last ranks them by their fewest faults."""
_BEST, _ROOTS, _MOST_OBSERVABLES = 3, 6, 128
"""For each observable and ranking: the logicals that are taken, and the roots that are tried."""
_RAREST, _WIDEST, _OTHERS = 12, 4, 4
_MOST_OSD_CALLS = 400
_SWEPT = 400
"""With more columns, BP-OSD's combination sweep would take most of the time, and is left out."""
_OSD_SECONDS = 1e-8
"""For one call of BP-OSD, per row and column of its matrix; measured on bb6-circuit."""


class Cover:
    """A graph in two copies, between which the edges that flip an observable cross.

    A path from a node to its own copy is a logical.
    """

    def __init__(self, ends: Ints, flips: Bools, costs: Floats, nodes: int) -> None:
        self._ends, self._flips, self._costs, self._nodes = ends, flips, costs, nodes
        first, second = np.concatenate([ends, ends[:, ::-1]]).T
        edges = np.tile(np.arange(len(ends)), 4)
        tails = np.concatenate([first, first + nodes])
        heads = (np.concatenate([second, second + nodes]) + nodes * flips[edges]) % (2 * nodes)
        order = np.argsort(costs[edges], kind="stable")
        self._arcs, cheapest = np.unique((tails * 2 * nodes + heads)[order], return_index=True)
        self._edges = edges[order[cheapest]]
        arcs = np.divmod(self._arcs, 2 * nodes)
        self._matrix = scipy.sparse.csr_array((costs[self._edges], arcs), shape=(2 * nodes,) * 2)

    @property
    def roots(self) -> Ints:
        """Every logical passes through one of these nodes. The boundary comes first."""
        return np.unique(self._ends[self._flips].max(axis=1))[::-1].astype(np.int64)

    def lightest(self, root: int) -> float:
        return float(dijkstra(self._matrix, indices=root)[root + self._nodes])

    def logicals(self, root: int, anchors: Ints) -> Iterator[Ints]:
        """Through this root: the cheapest few, and the cheapest through each of these edges."""
        distance, before = dijkstra(self._matrix, indices=root, return_predecessors=True)
        first, second = self._ends.T
        # A path to one end in either copy, and a path to the other end that closes an odd cycle.
        starts = np.stack([first, first + self._nodes])
        stops = second + self._nodes * np.stack([~self._flips, self._flips])
        totals = distance[starts] + self._costs + distance[stops]
        side, best = totals.argmin(axis=0), totals.min(axis=0)
        _, cheapest = np.unique(best.round(9), return_index=True)
        for edge in (*cheapest[:_BEST], *anchors):
            if np.isfinite(best[edge]):
                ends = starts[side[edge], edge], stops[side[edge], edge]
                walk = np.concatenate([[edge], *(self._path(before, node) for node in ends)])
                yield np.flatnonzero(np.bincount(walk) % 2)

    def _path(self, before: Ints, node: int) -> Ints:
        arcs = []
        while (earlier := int(before[node])) >= 0:
            arcs.append(earlier * 2 * self._nodes + node)
            node = earlier
        return self._edges[np.searchsorted(self._arcs, arcs)]


def unusual_columns(system: System, rng: np.random.Generator) -> Ints:
    """The rarest columns and those that fire the most detectors, as bursts do, and a few others."""
    shuffled = rng.permutation(system.columns)
    rarest = shuffled[np.argsort(system.multiplicities[shuffled], kind="stable")]
    widest = shuffled[np.argsort(-np.diff(system.checks.indptr)[shuffled], kind="stable")]
    chosen = [*rarest[:_RAREST], *widest[:_WIDEST], *shuffled[:_OTHERS]]
    return np.array(list(dict.fromkeys(chosen)), dtype=np.int64)


def likely_logicals(
    system: System, anchors: Ints, seconds: float, rng: np.random.Generator
) -> list[Ints]:
    """By shortest paths among the columns that are edges, and by BP-OSD if there are others."""
    rankings = [_costs(system, system.p_ref * factor) for factor in _LOWER]
    checks, actions = system.checks.to_sparse().tocsr(), system.actions.to_sparse().tocsr()
    found, hyper = list[Ints](), []
    groups = list(np.arange(system.observables)[:, None])
    if len(groups) > _MOST_OBSERVABLES:
        groups = independent_observables(system)
    for index in rng.permutation(len(groups))[:_MOST_OBSERVABLES].tolist():
        rows = checks[_detectors_of(system, groups[index])]
        flips = np.bincount(actions[groups[index]].indices, minlength=system.columns) > 0
        found += _on_graph(rows.tocsc(), flips, rankings, anchors, rng)
        if flips.any() and np.diff(rows.tocsc().indptr).max(initial=0) > 2:
            hyper.append(scipy.sparse.vstack([rows, flips[None].astype(np.uint8)], "csc"))
    calls = int(seconds / (_OSD_SECONDS * (system.detectors + 100) * system.columns + 1e-4))
    if hyper and (calls := min(calls, _MOST_OSD_CALLS)):
        share = max(calls // (len(hyper) * len(rankings)), 1)
        searches = (
            _by_osd(m, costs, anchors, share, rng) for costs in rankings[::-1] for m in hyper
        )
        found += itertools.islice(itertools.chain.from_iterable(searches), calls)
    distinct = {each.tobytes(): each for each in found if each.size}.values()
    flipping = system.actions.flips(FaultSets.from_lists(distinct)).any(axis=1)
    return list(itertools.compress(distinct, np.ravel(flipping).tolist()))


def _costs(system: System, p: float) -> Floats:
    return np.asarray(-np.log(np.maximum(system.column_probabilities(p), 1e-300)))


def _detectors_of(system: System, observables: Ints) -> Ints:
    """Those that decide them: their sectors' and the post-selected ones, or else all."""
    own = [x.detectors for x in system.sectors if np.isin(observables, x.observables).any()]
    seen = np.unique(np.concatenate([*own, system.postselected]))
    return seen if own else np.arange(system.detectors)


def edge_ends(checks: Any) -> Ints:
    """The two rows of each column of a CSC matrix. One past the last row is the boundary."""
    sizes = np.diff(checks.indptr)
    ends = np.full((len(sizes), 2), checks.shape[0], dtype=np.int64)
    for side in (0, 1):
        ends[sizes > side, side] = checks.indices[checks.indptr[:-1][sizes > side] + side]
    return ends


def _on_graph(
    checks: Any, flips: Bools, rankings: list[Floats], anchors: Ints, rng: np.random.Generator
) -> Iterator[Ints]:
    sizes, boundary = np.diff(checks.indptr), checks.shape[0]
    columns = np.flatnonzero((sizes <= 2) & ((sizes > 0) | flips))
    ends = edge_ends(checks[:, columns])
    through = np.flatnonzero(np.isin(columns, anchors))
    for costs in rankings if flips[columns].any() else ():
        cover = Cover(ends, flips[columns], costs[columns], boundary + 1)
        first, *others = cover.roots.tolist()
        # On a closed surface, a logical through an anchor is found from the anchor itself.
        near = ends[through, 0].tolist() if others else []
        for root in dict.fromkeys([first, *rng.permutation(others)[:_ROOTS].tolist(), *near]):
            own = through if root == first else through[ends[through, 0] == root]
            yield from (columns[edges] for edges in cover.logicals(root, own))


def _by_osd(
    matrix: Any, costs: Floats, anchors: Ints, calls: int, rng: np.random.Generator
) -> Iterator[Ints]:
    """A column and its likeliest rival make a logical. The matrix's last row is the observable."""
    import ldpc

    rows, columns = matrix.shape
    flipping = matrix[[-1]].nonzero()[1]
    likely = flipping[np.argsort(costs[flipping] + rng.random(len(flipping)))]
    pairs = itertools.zip_longest(likely[: len(anchors)], rng.permutation(anchors))
    decoder = ldpc.BpOsdDecoder(
        scipy.sparse.csr_matrix(matrix, dtype=np.uint8),
        error_channel=np.exp(-costs * min(6 / np.median(costs), 1)).clip(1e-30, 0.4).tolist(),
        max_iter=12,
        bp_method="minimum_sum",
        ms_scaling_factor=0.8,
        # ldpc writes out of bounds if the sweep is longer than the columns outside a basis.
        **({"osd_method": "osd_cs", "osd_order": 4} if rows + 4 < columns <= _SWEPT else {}),
        input_vector_type="syndrome",
    )
    for column in [c for pair in pairs for c in pair if c is not None][:calls]:
        syndrome = matrix[:, [column]].toarray().ravel().astype(np.uint8)
        syndrome[-1] ^= 1
        rival = decoder.decode(syndrome)
        if np.array_equal(matrix @ rival.astype(np.int64) % 2, syndrome):
            yield np.setxor1d(np.flatnonzero(rival), [column])

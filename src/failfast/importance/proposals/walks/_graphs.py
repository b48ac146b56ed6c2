"""A system as matching graphs, one for each observable or group of unrelated ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast._native import importance as native
from failfast.core import Bools, Floats, Ints
from failfast.decoders import Edges
from failfast.sampling import independent_observables, real_chances
from failfast.system import FaultSets, System

MOST_VIEW_COLUMNS = 2e7
"""Each graph has some 50 bytes for every column of the system."""
_MOST_TWO_STEPS = 3e8
"""Paths of two edges, which are all listed: some seconds' work. A distance-17 memory of 680 rounds
has 1.3e7."""


@dataclass(frozen=True, eq=False)
class View:
    """The detectors that decide some unrelated observables, and what each column is to them."""

    graph: native.Graph
    detectors: Bools
    edge_of: Ints
    """For each column its edge, or -1."""
    reaches_out: Bools
    """For each column, whether it also fires other detectors."""
    edges: int
    cores: FaultSets | None = None
    """If the graph's columns are not the system's: for each, those of the system that it needs."""
    gap_cost: float = 0.0
    """With heralds: about the least that an edge costs without any."""

    def probabilities(self, system: System, p: float) -> Floats:
        own = real_chances(system, p).columns
        if self.cores is None:
            return own
        return np.multiply.reduceat(own[self.cores.columns], self.cores.offsets[:-1])


def views_of(system: System, edges: Edges) -> list[View] | None:
    """None if some observable's detectors see a column that is no edge, or that matching cannot
    correct."""
    checks, actions = system.checks.to_sparse().tocsr(), system.actions.to_sparse().tocsr()
    inner = edges.ends[(edges.ends < system.detectors).all(axis=1)]
    links = (np.ones(len(inner), dtype=bool), tuple(inner.T))
    size = system.detectors + 1
    labels = connected_components(scipy.sparse.coo_array(links, (size, size)), directed=False)[1]
    views = []
    if len(groups := independent_observables(system)) * system.columns > MOST_VIEW_COLUMNS:
        return None
    # A shot in which a post-selected observable is wrong does not fail.
    counted = (np.setdiff1d(group, system.postselected_observables) for group in groups)
    for group in filter(len, counted):
        flips = np.zeros(len(edges.ends), dtype=np.int64)
        flips[edges.flips[np.isin(edges.flips[:, 1], group), 0]] = 1
        inside = np.isin(labels, labels[edges.ends[flips == 1].min(axis=1)])[:-1]
        acts = np.asarray(actions[group].sum(axis=0), dtype=np.int64).ravel()
        # A flip that only a post-selected detector sees is kept if other faults there cancel it.
        stray = (acts > 0) & (checks[np.flatnonzero(inside)].sum(axis=0) == 0)
        guards = np.intersect1d(checks[:, np.flatnonzero(stray)].nonzero()[0], system.postselected)
        inside |= np.isin(labels, labels[guards])[:-1]
        view = _view(system, inside, checks, acts, edges, flips)
        if view is None or not view.graph.corrects_every_edge:
            return None
        views.append(view)
    return views


def own_edges(system: System) -> Edges | None:
    """The columns as edges, where there is no decoder to ask. None on a hypergraph."""
    sizes = np.diff(system.checks.indptr)
    if sizes.max() > 2:
        return None
    seen = np.flatnonzero(sizes)
    ends = _ends(system.checks.to_sparse(), np.arange(system.detectors), system.detectors)
    flips = np.stack(system.actions.to_sparse()[:, seen].T.nonzero(), axis=1).astype(np.int64)
    return Edges(ends[seen], -np.log(system.column_probabilities(system.p_ref))[seen], flips)


def _view(
    system: System, inside: Bools, checks: Any, acts: Ints, edges: Edges, flips: Ints
) -> View | None:
    boundary, rows = system.detectors, np.flatnonzero(inside)
    part = checks[rows].tocsc()
    sizes = np.diff(part.indptr)
    if sizes.max() > 2:
        return None
    seen = np.flatnonzero((sizes > 0) | (acts > 0))
    known = np.flatnonzero(inside[edges.ends.min(axis=1)])
    ends = np.concatenate([_ends(part, rows, boundary)[seen], np.sort(edges.ends[known], axis=1)])
    parity = np.concatenate([acts[seen], flips[known]]).astype(np.int64)
    names = (ends[:, 0] * (boundary + 1) + ends[:, 1]) * 2 + parity
    _, first, edge = np.unique(names, return_index=True, return_inverse=True)
    if np.square(np.bincount(ends[first].ravel())[:boundary], dtype=float).sum() > _MOST_TWO_STEPS:
        return None
    weights = np.full(len(first), np.inf)
    np.minimum.at(weights, edge[len(seen) :], edges.weights[known])
    edge_of = np.full(system.columns, -1, dtype=np.int64)
    edge_of[seen] = edge[: len(seen)]
    postselected = system.postselected.astype(np.int64)
    graph = native.Graph(
        ends[first].ravel(), parity[first], weights, np.zeros(0), edge_of, postselected, boundary
    )
    return View(graph, inside, edge_of, sizes < np.diff(system.checks.indptr), len(first))


def _ends(part: Any, rows: Ints, boundary: int) -> Ints:
    """The two nodes of each column, in order, from a matrix with these rows."""
    part.sort_indices()
    sizes, starts = np.diff(part.indptr), part.indptr[:-1]
    ends = np.full((len(sizes), 2), boundary, dtype=np.int64)
    for side in (0, 1):
        ends[sizes > side, side] = rows[part.indices[starts[sizes > side] + side]]
    return ends

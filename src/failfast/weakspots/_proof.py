"""The weights that exact matching is sure to correct."""

import numpy as np

from failfast.decoders import Pairing
from failfast.system import System
from failfast.weakspots._logicals import Cover

_MOST_ROOTS = 400
"""Shortest-path searches: some seconds on the largest graphs. With more, nothing is proven."""
_ROUNDING = 1e-4
"""PyMatching rounds each weight by 6e-8 of the largest, so this covers paths of 1,000 edges."""


def is_graph(system: System) -> bool:
    """Whether each sector sees one or two detectors of each column."""
    checks = system.checks.to_sparse().tocsr()
    parts = [checks[sector.detectors] for sector in system.sectors] or [checks]
    return all(np.diff(part.tocsc().indptr).max() <= 2 for part in parts)


def proven_weight(system: System, pairing: Pairing) -> int:
    """For exact matching on a graph, once every single fault is known to be corrected.

    Each column is then one of the decoder's edges. A set that fails weighs, with its correction,
    as much as a logical, and the correction is no heavier than the set. So a set is corrected if it
    weighs less than half of the lightest logical.
    """
    edges, lightest, searches = pairing.edges(), np.inf, 0
    if not len(edges.weights) or edges.weights.min() <= 0:
        return 0
    for observable in np.unique(edges.flips[:, 1]):
        flips = np.isin(np.arange(len(edges.ends)), edges.flips[edges.flips[:, 1] == observable, 0])
        cover = Cover(edges.ends, flips, edges.weights, system.detectors + 1)
        if (searches := searches + len(cover.roots)) > _MOST_ROOTS:
            return 0
        lightest = min(lightest, *map(cover.lightest, cover.roots.tolist()))
    heaviest = np.cumsum(np.sort(edges.weights)[::-1])
    return int(np.searchsorted(heaviest + _ROUNDING * heaviest[0], lightest / 2))

"""The weights that exact matching is sure to correct."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from failfast.decoders import Decoder, Edges, Pairing, pairing_of
from failfast.sampling import independent_observables
from failfast.system import Sector, System
from failfast.weakspots._logicals import Cover, edge_ends

_MOST_ROOTS = 400
"""Shortest-path searches: some seconds on the largest graphs. With more, nothing is proven."""
_ROUNDING = 1e-4
"""PyMatching rounds each weight by 6e-8 of the largest, so this covers paths of 1,000 edges."""


@dataclass(frozen=True)
class Proven:
    weight: int


@dataclass(frozen=True)
class Prove:
    """Up to which weight the decoder corrects every set."""

    def steps(self, system: System, decoder: Decoder, resume: Proven | None) -> Iterator[Proven]:
        if resume is None:
            pairing = exact_pairing(system, decoder)
            yield Proven(proven_weight(system, pairing) if pairing else 0)


def exact_pairing(system: System, decoder: Decoder) -> Pairing | None:
    """None unless the system is a graph, and the decoder itself states that it matches exactly."""
    pairing = pairing_of(decoder)
    return (
        pairing
        if pairing and pairing.exact and not system.simulation and _is_graph(system)
        else None
    )


def _is_graph(system: System) -> bool:
    """Whether each sector sees one or two detectors of each column."""
    checks = system.checks.to_sparse().tocsr()
    parts = [checks[sector.detectors] for sector in system.sectors] or [checks]
    return all(np.diff(part.tocsc().indptr).max() <= 2 for part in parts)


def proven_weight(system: System, pairing: Pairing) -> int:
    """For exact matching on a graph. Nothing is proven unless each column is one of its edges.

    A set that fails weighs, with its correction, as much as a logical, and the correction is no
    heavier than the set. So a set is corrected if it weighs less than half of the lightest logical.
    """
    edges, lightest, searches = pairing.edges(), np.inf, 0
    if not len(edges.weights) or edges.weights.min() <= 0 or not _has_every_column(system, edges):
        return 0
    for group in independent_observables(system):
        flipping = edges.flips[np.isin(edges.flips[:, 1], group), 0]
        flips = np.bincount(flipping, minlength=len(edges.ends)) > 0
        cover = Cover(edges.ends, flips, edges.weights, system.detectors + 1)
        if (searches := searches + len(cover.roots)) > _MOST_ROOTS:
            return 0
        lightest = min([lightest, *map(cover.lightest, cover.roots.tolist())])
    heaviest = np.cumsum(np.sort(edges.weights)[::-1])
    return int(np.searchsorted(heaviest + _ROUNDING * heaviest[0], lightest / 2))


def _has_every_column(system: System, edges: Edges) -> bool:
    """A decoder keeps one of parallel edges, and cannot see an undetectable error."""
    boundary, checks, actions = (
        system.detectors,
        system.checks.to_sparse(),
        system.actions.to_sparse(),
    )
    # Each set of observables is named by a sum of random numbers.
    names = np.random.default_rng(0).integers(2**40, size=system.observables)
    flips = np.zeros(len(edges.ends), dtype=np.int64)
    np.add.at(flips, edges.flips[:, 0], names[edges.flips[:, 1]])
    known = {
        (boundary, boundary, 0),
        *zip(*np.sort(edges.ends).T.tolist(), flips.tolist(), strict=True),
    }
    whole = Sector(detectors=np.arange(boundary), observables=np.arange(system.observables))
    for sector in system.sectors or [whole]:
        ends = edge_ends(checks.tocsr()[sector.detectors].tocsc())
        ends = np.sort(np.append(sector.detectors, boundary)[ends])
        flips = names[sector.observables] @ actions.tocsr()[sector.observables].astype(np.int64)
        if not known.issuperset(zip(*ends.T.tolist(), flips.tolist(), strict=True)):
            return False
    return True

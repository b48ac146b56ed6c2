"""Sectors: sets of detectors that can be decoded apart."""

from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import Ints
from failfast.system._mechanisms import Mechanisms, distinct_effects
from failfast.system._system import Layout, Sector, System


def connected_sectors(mechanisms: Mechanisms) -> tuple[Sector, ...]:
    """The connected components that hold observables, in the order of their first detectors."""
    detectors, labels = mechanisms.detectors, components(mechanisms)
    of_detector, of_observable = labels[:detectors], labels[detectors:]
    watched = np.intersect1d(of_detector, of_observable)
    if not watched.size:
        return (Sector(detectors=np.arange(detectors), observables=np.arange(len(of_observable))),)
    # An observable that no detector watches needs no decoder of its own.
    of_observable = np.where(np.isin(of_observable, watched), of_observable, watched[0])
    return tuple(
        Sector(
            detectors=np.flatnonzero(of_detector == label),
            observables=np.flatnonzero(of_observable == label),
        )
        for label in watched
    )


def components(mechanisms: Mechanisms) -> Ints:
    """A label for each detector, and then for each observable."""
    effects = mechanisms.effects
    first = np.repeat(effects.indices[effects.indptr[:-1]], np.diff(effects.indptr))
    links = (np.ones(len(first), dtype=bool), (first, effects.indices))
    graph = scipy.sparse.coo_array(links, shape=(effects.shape[0],) * 2)
    return np.asarray(connected_components(graph, directed=False)[1])


def are_correlated(mechanisms: Mechanisms, sectors: tuple[Sector, ...]) -> bool:
    """Whether any mechanism acts on two of the sectors."""
    label = np.full(mechanisms.effects.shape[0], -1)
    for index, sector in enumerate(sectors):
        label[sector.detectors] = label[mechanisms.detectors + sector.observables] = index
    rows, columns = mechanisms.effects.nonzero()
    inside = label[rows] >= 0
    pairs = np.unique(columns[inside].astype(np.int64) * len(sectors) + label[rows[inside]])
    return bool(np.any(np.diff(pairs // len(sectors)) == 0))


def sector_system(system: System, sector: Sector) -> System:
    """What one sector sees of a system: equal columns merged, and those with no effect dropped.

    The cases of sites become independent errors, as a decoder takes them.
    """
    effects = scipy.sparse.vstack([system.checks.to_sparse(), system.actions.to_sparse()], "csr")
    rows = np.concatenate([sector.detectors, system.detectors + sector.observables])
    distinct, into = distinct_effects(effects[rows])
    copies = np.bincount(into + 1, system.multiplicities)[1:].astype(np.float64)
    seen = Mechanisms(distinct, len(sector.detectors), copies)
    origin = system.origin and replace(
        system.origin,
        detectors=system.origin.detectors[sector.detectors],
        observables=system.origin.observables[sector.observables],
    )
    return replace(
        system,
        checks=seen.checks,
        actions=seen.actions,
        multiplicities=seen.weights.astype(np.int64),
        divisor=system.divisor * system.site_size,
        site_size=1,
        law=system.law and system.law.merged(into, len(copies)),
        heralds=np.flatnonzero(np.isin(sector.detectors, system.heralds)),
        postselected=np.flatnonzero(np.isin(sector.detectors, system.postselected)),
        groups={},
        sectors=(),
        layout=restrict_layout(system.layout, sector.detectors),
        origin=origin,
        notes=(),
    )


def restrict_layout(layout: Layout, detectors: Ints) -> Layout:
    """The layout of some detectors, with the shifts that map them onto themselves."""

    def renumbered(labels: Ints) -> Ints:
        return np.unique(labels[detectors], return_inverse=True)[1] if labels.size else labels

    shifts = []
    for shift in layout.shifts:
        place = np.full(len(shift), -1)
        place[detectors] = np.arange(len(detectors))
        shifts.append(place[shift[detectors]])
    return Layout(
        check_of=renumbered(layout.check_of),
        round_of=renumbered(layout.round_of),
        shifts=tuple(shift for shift in shifts if np.all(shift >= 0)),
    )

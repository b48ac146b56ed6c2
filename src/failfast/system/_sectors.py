"""Sectors: sets of detectors that can be decoded apart."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import Ints, no_ints
from failfast.system._mechanisms import Mechanisms, distinct_effects
from failfast.system._parts import Layout, Sector
from failfast.system._system import System


def connected_sectors(mechanisms: Mechanisms) -> tuple[Sector, ...]:
    """The connected components that hold observables, in the order of their first detectors."""
    detectors, labels = mechanisms.detectors, components(mechanisms)
    of_detector, of_observable = labels[:detectors], labels[detectors:]
    watched = np.intersect1d(of_detector, of_observable)
    if not watched.size:
        return (Sector(detectors=np.arange(detectors), observables=np.arange(len(of_observable))),)
    # An observable that no detector watches needs no decoder of its own.
    of_observable = np.where(np.isin(of_observable, watched), of_observable, watched[0])
    members = zip(_members(of_detector, watched), _members(of_observable, watched), strict=True)
    return tuple(Sector(detectors=own, observables=watches) for own, watches in members)


def _members(labels: Ints, wanted: Ints) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    starts, ends = (np.searchsorted(labels[order], wanted, side) for side in ("left", "right"))
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]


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
    rows = _by_row(system)[
        np.concatenate([sector.detectors, system.detectors + sector.observables])
    ]
    # Only the sector's own columns are touched, since there may be thousands of sectors.
    columns, renumbered = np.unique(rows.indices, return_inverse=True)
    shape = (rows.shape[0], len(columns))
    distinct, into = distinct_effects(
        scipy.sparse.csr_array((rows.data, renumbered, rows.indptr), shape)
    )
    copies = np.bincount(into, system.multiplicities[columns]).astype(np.float64)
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
        law=system.law and system.law.of_columns(columns).merged(into, len(copies)),
        heralds=np.flatnonzero(np.isin(sector.detectors, system.heralds)),
        postselected=np.flatnonzero(np.isin(sector.detectors, system.postselected)),
        postselected_observables=no_ints(),
        groups={},
        sectors=(),
        layout=restrict_layout(system.layout, sector.detectors),
        origin=origin,
        notes=(),
    )


@lru_cache(maxsize=1)
def _by_row(system: System) -> Any:
    return scipy.sparse.vstack([system.checks.to_sparse(), system.actions.to_sparse()], "csr")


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

"""The X and Z sectors of a CSS circuit."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import Bools, Ints, no_ints
from failfast.system._mechanisms import Mechanisms, distinct_effects
from failfast.system._operations import CHAINED, HERALDED, Operation, analyze
from failfast.system._system import Layout, Sector, System

_MIXED = ("DEPOLARIZE1", "DEPOLARIZE2", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2", "Y_ERROR")
_FLAGGING = (*HERALDED, *CHAINED, "PAULI_CHANNEL_2")
"""The noise that can raise a flag together with an error."""
_PROBE = (0.001,)


def circuit_sectors(operations: Iterable[Operation]) -> tuple[Sector, ...]:
    """The sectors with observables that single-qubit X and Z flips do not join."""
    return connected_sectors(analyze(_single_flips(operations)))


def connected_sectors(mechanisms: Mechanisms) -> tuple[Sector, ...]:
    """The connected components that hold observables, in the order of their first detectors."""
    detectors, labels = mechanisms.detectors, _components(mechanisms)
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


def with_flags(
    operations: list[Operation], model: Mechanisms, sectors: tuple[Sector, ...]
) -> tuple[tuple[Sector, ...], Ints]:
    """The sectors with the flags that inform each, and those flags that stand alone: the heralds.

    A flag fires together with errors in a sector, and no error on a single qubit joins it to one.
    That tells it from the code's other sector, which Y errors join.
    """
    if not any(line.name in _FLAGGING for line in operations):
        return sectors, no_ints()
    labels = _components(analyze(_single_flips(operations, "XYZ")))
    apart = ~np.isin(labels, labels[model.detectors :])
    by_row = model.effects.tocsr()

    def flags(rows: Ints) -> Bools:
        beside = model.effects[:, np.unique(by_row[rows].indices)].indices
        return apart & np.isin(labels, labels[beside])

    def flagged(sector: Sector) -> Sector:
        own = flags(np.concatenate([sector.detectors, model.detectors + sector.observables]))
        return replace(sector, detectors=np.union1d(sector.detectors, np.flatnonzero(own)))

    heralds = flags(np.flatnonzero(~apart)) & (np.bincount(labels)[labels] == 1)
    return tuple(map(flagged, sectors)), np.flatnonzero(heralds)


def _components(mechanisms: Mechanisms) -> Ints:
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


def _single_flips(operations: Iterable[Operation], paulis: str = "XZ") -> Iterator[Operation]:
    for line in operations:
        if line.name in HERALDED:
            yield Operation("MPAD", _PROBE, " ".join("0" for _ in line.targets.split()))
        if line.name in (*_MIXED, *HERALDED):
            yield from (
                Operation(f"{p}_ERROR", _PROBE, line.targets.replace("!", "")) for p in paulis
            )
        elif line.name in CHAINED:
            for pauli in line.targets.replace("!", "").replace("*", " ").split():
                flips = paulis if "Y" in paulis else pauli[0].replace("Y", "XZ")
                yield from (Operation(f"{flip}_ERROR", _PROBE, pauli[1:]) for flip in flips)
        else:
            yield line

"""Which detectors are one check at different times. Only speed depends on getting this right."""

import numpy as np
import stim

from failfast.circuits import circuit_sectors, operations_of
from failfast.core import Ints
from failfast.minweight._problem import find_columns, map_rows, members_by_label
from failfast.minweight._symmetry import components
from failfast.system import Sector, System


def check_guesses(system: System) -> list[Ints]:
    """Ways to label each detector with its check, the likeliest first."""
    checks = system.checks
    # A measurement error fires a check's detectors before and after it, and nothing else.
    pairs = checks.indptr[:-1][
        (np.diff(checks.indptr) == 2) & (np.diff(system.actions.indptr) == 0)
    ]
    guesses = [components(checks.rows, checks.indices[pairs], checks.indices[pairs + 1])]
    if len(system.layout.check_of) == checks.rows:
        guesses.insert(0, system.layout.check_of)
    distinct = {labels.tobytes(): labels for labels in map(_by_first_use, guesses)}
    return [labels for labels in distinct.values() if 1 < labels.max(initial=0) + 1 < checks.rows]


def relaxations(system: System) -> list[Ints]:
    """Labels for the decision tree to sum detectors by, with -1 for those that it may ignore."""
    guesses = check_guesses(system)
    sectors = system.sectors or _origin_sectors(system)
    kept = np.zeros(system.detectors, dtype=bool)
    for sector in sectors:
        kept[sector.detectors] = True
    if kept.all() or not kept.any():
        return guesses
    narrowed = np.full((len(guesses) + 1, system.detectors), -1)
    for labels, guess in zip(narrowed, [*guesses, np.arange(system.detectors)], strict=True):
        labels[kept] = _by_first_use(guess[kept])
    return list(narrowed)


def _origin_sectors(system: System) -> tuple[Sector, ...]:
    """The CSS sectors with observables, of a circuit that is decoded with all its detectors."""
    circuit = stim.Circuit(system.origin.circuit if system.origin else "")
    if not circuit.num_detectors or circuit.num_detectors != system.detectors:
        return ()
    return circuit_sectors(operations_of(circuit, system.name))


def layers(system: System) -> Ints:
    """For each detector, its layer in time: all zero if there is no sign of time."""
    if len(system.layout.round_of) == system.detectors:
        return np.unique(system.layout.round_of, return_inverse=True)[1].astype(np.int64)
    layer = np.zeros(system.detectors, dtype=np.int64)
    for check_of in check_guesses(system)[:1]:
        members = members_by_label(check_of)
        layer[members.indices] = np.arange(len(layer)) - members.indptr[check_of[members.indices]]
    return layer


def time_translations(system: System) -> tuple[Ints, ...]:
    """Column maps one layer later and earlier, with -1 where a column has no image.

    They fail at the first and last rounds, so they only propose candidates and prove nothing.
    """
    if not (guesses := check_guesses(system)):
        return ()
    order = np.lexsort((layers(system), guesses[0]))
    same = guesses[0][order[:-1]] == guesses[0][order[1:]]
    maps = []
    for sources, targets in ((order[:-1], order[1:]), (order[1:], order[:-1])):
        image = np.full(system.detectors, -1)
        image[sources[same]] = targets[same]
        moved = map_rows(system.checks, image, system.detectors)
        whole = np.diff(moved.indptr) == np.diff(system.checks.indptr)
        maps.append(np.where(whole, find_columns(moved, system.checks.to_sparse()), -1))
    return tuple(maps)


def _by_first_use(labels: Ints) -> Ints:
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)

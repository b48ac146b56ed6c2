"""Whether a system is a stability experiment, in which a logical error lasts for all the rounds."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse
import stim

from failfast.core import Ints
from failfast.system import System

_MOST_COLUMNS = 50_000
"""Elimination among so many takes about a second. A memory's first round mostly ends it."""


@lru_cache(maxsize=8)
def is_stability_experiment(system: System) -> bool:
    """Whether no logical error fits into the first half of the time, nor into the second.

    A memory can lose its qubit between any two rounds. Where time is not known, it is taken as one.
    """
    circuit, layers = system.origin and system.origin.circuit, system.layout.round_of
    if (system.rounds or 0) < 2 or (layers.size and not _lasts_throughout(system, layers)):
        return False
    # Coordinates are only hints, so a circuit's own order has the last word.
    return _lasts_throughout(system, _last_measurements(system)) if circuit else bool(layers.size)


def _lasts_throughout(system: System, times: Ints) -> bool:
    if not times.size:
        return False
    errors = system.model or system
    checks, actions = errors.checks.to_sparse().tocsr(), errors.actions.to_sparse()
    middle = (times.min() + times.max()) / 2
    for order in (np.argsort(times, kind="stable"), np.argsort(-times, kind="stable")):
        half = int(np.count_nonzero((times - middle) * (times[order[0]] - middle) >= 0))
        effects = scipy.sparse.vstack([actions, checks[order]], "csc")
        if _may_hold_a_logical(effects, system.observables, half):
            return False
    return True


def _last_measurements(system: System) -> Ints:
    """For each detector, the last measurement that it reads."""
    origin = system.origin
    assert origin
    times, measured = [], 0
    for line in stim.Circuit(origin.circuit).flattened():
        measured += line.num_measurements
        if line.name == "DETECTOR":
            times.append(measured + max((each.value for each in line.targets_copy()), default=0))
    return np.array(times, dtype=np.int64)[origin.detectors]


def _may_hold_a_logical(effects: Any, observables: int, detectors: int) -> bool:
    """Among the columns that fire only the first so many detectors. Observables come first."""
    effects.sort_indices()
    acting = np.flatnonzero(np.diff(effects.indptr))
    last = effects.indices[effects.indptr[acting + 1] - 1]
    inside = acting[np.argsort(last)][: np.count_nonzero(last < observables + detectors)]
    pivots: dict[int, int] = {}
    for column in inside[:_MOST_COLUMNS].tolist():
        rows = effects.indices[effects.indptr[column] : effects.indptr[column + 1]]
        rest = sum(1 << row for row in rows.tolist())
        while (lead := rest.bit_length()) in pivots:
            rest ^= pivots[lead]
        if lead > observables:
            pivots[lead] = rest
        elif rest:
            return True
    return len(inside) > _MOST_COLUMNS

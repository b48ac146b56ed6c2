"""What a circuit says of its detectors: their X and Z sectors, their flags and their places."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from failfast.circuits._operations import CHAINED, HERALDED, Operation, analyze
from failfast.core import Ints, no_ints
from failfast.system import Layout, Mechanisms, Sector, components, connected_sectors

_MIXED = ("DEPOLARIZE1", "DEPOLARIZE2", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2", "Y_ERROR")
_FLAGGING = (*HERALDED, *CHAINED, "PAULI_CHANNEL_2")
"""The noise that can raise a flag together with an error."""
_PROBE = (0.001,)


def circuit_sectors(operations: Iterable[Operation]) -> tuple[Sector, ...]:
    """The sectors with observables that single-qubit X and Z flips do not join."""
    return connected_sectors(analyze(_single_flips(operations)))


def with_flags(
    operations: list[Operation], model: Mechanisms, sectors: tuple[Sector, ...]
) -> tuple[tuple[Sector, ...], Ints]:
    """The sectors with the flags that inform each, and those flags that stand alone: the heralds.

    A flag fires together with errors in a sector, and no error on a single qubit joins it to one.
    That tells it from the code's other sector, which Y errors join.
    """
    if not any(line.name in _FLAGGING for line in operations):
        return sectors, no_ints()
    labels = components(analyze(_single_flips(operations, "XYZ")))
    apart = ~np.isin(labels, labels[model.detectors :])
    # For each column, the components apart from the observables that it fires.
    fires = model.effects.T @ _incidence(np.flatnonzero(apart), labels[apart], len(labels))
    members = _incidence(labels, np.arange(len(labels)), len(labels))

    def flags(sets: Sequence[Ints]) -> list[Ints]:
        owners = np.repeat(np.arange(len(sets)), list(map(len, sets)))
        rows = _incidence(owners, np.concatenate([no_ints(), *sets]), len(labels))
        found = scipy.sparse.csr_array(rows[: len(sets)] @ model.effects @ fires @ members)
        return [np.sort(found.indices[a:b]).astype(np.int64) for a, b in pairwise(found.indptr)]

    own = flags([np.append(each.detectors, model.detectors + each.observables) for each in sectors])
    flagged = (
        replace(sector, detectors=np.union1d(sector.detectors, more))
        for sector, more in zip(sectors, own, strict=True)
    )
    (heralds,) = flags([np.flatnonzero(~apart)])
    return tuple(flagged), heralds[np.bincount(labels)[labels[heralds]] == 1]


def _incidence(rows: Ints, columns: Ints, size: int) -> Any:
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))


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


def layout_from_coordinates(coordinates: Mapping[int, Sequence[float]]) -> Layout:
    """By Stim's convention time is the third coordinate, or the second if there are only two."""
    size = min(3, min(map(len, coordinates.values()), default=0))
    if size < 2:
        return Layout()
    points = np.array([coordinates[index][:size] for index in range(len(coordinates))])
    return Layout(
        check_of=np.unique(points[:, :-1], axis=0, return_inverse=True)[1].ravel(),
        round_of=np.unique(points[:, -1], return_inverse=True)[1],
    )

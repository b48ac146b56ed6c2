"""The matrices H and A alone, and tables of fault sets with one set to a row."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from failfast.core import Bools, Ints
from failfast.minweight._sites import cases_alone, differences_of, sectors_stand_alone
from failfast.system import BitMatrix, FaultSets, System, sector_system


@dataclass(frozen=True, eq=False)
class Problem:
    checks: BitMatrix
    actions: BitMatrix

    @property
    def columns(self) -> int:
        return self.checks.columns

    @cached_property
    def effects(self) -> Any:
        """H above A, as a SciPy matrix."""
        return scipy.sparse.vstack([self.checks.to_sparse(), self.actions.to_sparse()], "csc")

    def are_logicals(self, rows: Ints) -> Bools:
        """For each row of columns, whether it flips an observable and no detector."""
        verdicts = np.zeros(len(rows), dtype=bool)
        for start in range(0, len(rows), 1 << 15):
            sets = FaultSets.from_rows(rows[start : start + (1 << 15)])
            silent = ~self.checks.flips(sets).any(axis=1)
            verdicts[start : start + len(sets)] = silent & self.actions.flips(sets).any(axis=1)
        return verdicts

    def restricted(self, columns: Ints) -> "Problem":
        """The problem of these columns alone, without the detectors that they do not fire."""
        checks = self.checks.to_sparse()[:, columns].tocsr()
        return Problem(
            BitMatrix.from_matrix(checks[np.diff(checks.indptr) > 0]),
            BitMatrix.from_matrix(self.actions.to_sparse()[:, columns]),
        )

    @property
    def has_logicals(self) -> bool:
        return len(self._echelons[1]) > len(self._echelons[0])

    def spans(self, rows: Any) -> bool:
        """Whether each row of a sparse matrix is a sum of rows of H and A."""
        return len(_extended(self._echelons[1], rows)) == len(self._echelons[1])

    @cached_property
    def _echelons(self) -> tuple[dict[int, int], dict[int, int]]:
        of_checks = _extended({}, self.checks.to_sparse())
        return of_checks, _extended(of_checks, self.actions.to_sparse())


def _extended(echelon: dict[int, int], matrix: Any) -> dict[int, int]:
    """Adds rows to an echelon form, which keeps each row as an integer under its highest bit.

    Rows are kept without their trailing zeros, so a long circuit needs no dense matrix.
    """
    echelon, matrix = dict(echelon), scipy.sparse.csr_array(matrix)
    for start, end in pairwise(matrix.indptr.tolist()):
        ones = matrix.indices[start:end]
        bits = np.zeros(matrix.shape[1] // 8 + 1, dtype=np.uint8)
        np.bitwise_or.at(bits, ones // 8, (1 << ones % 8).astype(np.uint8))
        row = int.from_bytes(bits.tobytes(), "little")
        while (top := row.bit_length()) in echelon:
            row ^= echelon[top] << top - echelon[top].bit_length()
        if row:
            echelon[top] = row >> (row & -row).bit_length() - 1
    return echelon


@lru_cache(maxsize=4)
def problem_of(system: System) -> Problem:
    return Problem(system.checks, system.actions)


@lru_cache(maxsize=2)
def parts_of(system: System) -> tuple[System, ...]:
    """The systems that are analysed apart: the sectors, if each decides its failures alone.

    With sites they are the differences of each such sector, and last the cases: see `_sites`.
    """
    if system.has_sites:
        return (*(each.system for each in differences_of(system)), cases_alone(system))
    if sectors_stand_alone(system):
        return tuple(sector_system(system, sector) for sector in system.sectors)
    return (system,)


def no_rows(width: int = 0) -> Ints:
    return np.zeros((0, width), dtype=np.int64)


def row_keys(rows: Ints) -> Any:
    """Each row as one value. These sort as the rows do."""
    spelled = np.ascontiguousarray(rows, dtype=">u4")
    return spelled.view(f"S{4 * rows.shape[1]}").ravel()


def distinct(rows: Ints) -> Ints:
    """The distinct sets, each sorted, in order."""
    if not rows.size:
        return rows
    rows = np.sort(rows, axis=1)
    return np.asarray(rows[np.unique(row_keys(rows), return_index=True)[1]])


def find_rows(wanted: Ints, among: Ints) -> Ints:
    """For each set, its row in a table that `distinct` made, or -1."""
    keys, known = row_keys(np.sort(wanted, axis=1)), row_keys(among)
    places = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    return np.where(known[places] == keys, places, -1)


def incidence(columns: int, *tables: Ints) -> BitMatrix:
    """A matrix with a column for each set in the tables."""
    sizes = np.concatenate([np.full(len(table), table.shape[1]) for table in tables])
    members = np.concatenate([np.sort(table, axis=1).ravel() for table in tables])
    return BitMatrix(columns, np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64), members)


def members_by_label(labels: Ints) -> BitMatrix:
    """A matrix whose column k lists the places that have label k. Negative labels are left out."""
    places = np.flatnonzero(labels >= 0)
    indptr = np.concatenate([[0], np.cumsum(np.bincount(labels[places]))]).astype(np.int64)
    return BitMatrix(len(labels), indptr, places[np.argsort(labels[places], kind="stable")])


def map_rows(matrix: BitMatrix, image: Ints, rows: int) -> Any:
    """The SciPy matrix in which row i is added to row `image[i]`, or dropped if that is -1."""
    kept = np.flatnonzero(image >= 0)
    ones = np.ones(len(kept), dtype=np.int64)
    mapping = scipy.sparse.csr_array((ones, (image[kept], kept)), shape=(rows, matrix.rows))
    mapped = scipy.sparse.csc_array(mapping @ matrix.to_sparse())
    mapped.data %= 2
    mapped.eliminate_zeros()
    return mapped


def column_names(matrix: Any) -> list[bytes]:
    """A name for each column of a SciPy matrix, shared by equal columns and empty for zero."""
    matrix = scipy.sparse.csc_array(matrix).sorted_indices()
    data = matrix.indices.astype(">u4").tobytes()
    return [data[4 * start : 4 * end] for start, end in pairwise(matrix.indptr.tolist())]


def find_columns(wanted: Any, among: Any) -> Ints:
    """For each column of one SciPy matrix, an equal column of another, or -1."""
    places = {name: place for place, name in enumerate(column_names(among))}
    return np.array([places.get(name, -1) for name in column_names(wanted)], dtype=np.int64)

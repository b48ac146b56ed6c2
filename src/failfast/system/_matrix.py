"""Sparse binary matrices, stored by columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse

from failfast._native import parity
from failfast.core import InputError, Ints, Packed
from failfast.system._faults import FaultSets


@dataclass(frozen=True, eq=False)
class BitMatrix:
    """A matrix over GF(2). Column j has ones in sorted rows `indices[indptr[j]:indptr[j+1]]`."""

    rows: int
    indptr: Ints
    indices: Ints

    @classmethod
    def from_matrix(cls, matrix: Any) -> Self:
        """From a dense or SciPy sparse matrix of zeros and ones."""
        if not scipy.sparse.issparse(matrix):
            matrix = np.asarray(matrix)
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
            raise InputError(
                f"expected a matrix of zeros and ones, not {matrix.dtype} of shape {matrix.shape}"
            )
        sparse = scipy.sparse.csc_array(matrix, copy=True)
        sparse.sum_duplicates()
        sparse.eliminate_zeros()
        if (others := sparse.data[sparse.data != 1]).size:
            raise InputError(f"a binary matrix holds only zeros and ones, not {others[0]}")
        return cls(
            int(sparse.shape[0]), sparse.indptr.astype(np.int64), sparse.indices.astype(np.int64)
        )

    @classmethod
    def moving(cls, sources: Ints, targets: Ints, shape: tuple[int, int]) -> Self:
        """The matrix that takes the bit at each of `sources` to its place in `targets`."""
        ones = np.ones(len(sources), dtype=np.uint8)
        return cls.from_matrix(scipy.sparse.coo_array((ones, (targets, sources)), shape))

    @property
    def columns(self) -> int:
        return len(self.indptr) - 1

    def column(self, index: int) -> Ints:
        return self.indices[self.indptr[index] : self.indptr[index + 1]]

    def to_sparse(self) -> Any:
        """A copy as a `scipy.sparse.csc_matrix` of uint8."""
        ones = np.ones(len(self.indices), dtype=np.uint8)
        shape = (self.rows, self.columns)
        return scipy.sparse.csc_matrix((ones, self.indices, self.indptr), shape=shape, copy=True)

    @cached_property
    def _by_row(self) -> Any:
        return self.to_sparse().tocsr()

    def neighbours(self, columns: Ints, rng: np.random.Generator) -> Ints:
        """For each column, a random one that shares a row with it; itself if it is empty."""
        by_row, found = self._by_row, columns.copy()
        starts, stops = self.indptr[columns], self.indptr[columns + 1]
        filled = stops > starts
        rows = self.indices[rng.integers(starts[filled], stops[filled])]
        found[filled] = by_row.indices[rng.integers(by_row.indptr[rows], by_row.indptr[rows + 1])]
        return found

    def flips(self, faults: FaultSets) -> Packed:
        """The rows that each fault set flips: this matrix times the set."""
        return parity.flips(self.rows, self.indptr, self.indices, faults.offsets, faults.columns)

    def times(self, packed: Packed) -> Packed:
        """This matrix times each packed row, in time proportional to the ones in it."""
        return parity.times(self.rows, self.indptr, self.indices, packed)

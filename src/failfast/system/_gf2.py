"""Linear algebra over GF(2). Arguments are dense or SciPy sparse; results are dense.

`ldpc.mod2` does not serve here. A system's key depends on its logical operators, so they must be
the canonical ones of the reduced echelon form, which its `nullspace` does not give. Its sparse
elimination was also 13 times slower on a bicycle code of 3,200 qubits, and far more on dense rows.
"""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from failfast.core import Ints, pack, unpack

Bits: TypeAlias = NDArray[np.uint8]


def dense(matrix: Any) -> Bits:
    array = matrix.toarray() if scipy.sparse.issparse(matrix) else np.asarray(matrix)
    return np.asarray(array % 2, dtype=np.uint8)


def multiply(left: Any, right: Any) -> Bits:
    product = scipy.sparse.csr_array(left, dtype=np.int64) @ scipy.sparse.csr_array(right)
    product.data %= 2
    return dense(product.astype(np.uint8))


def row_reduce(matrix: Any) -> tuple[Bits, Ints]:
    """The non-zero rows of the reduced row echelon form, and the column of each row's pivot."""
    bits = dense(matrix)
    rows = pack(bits)
    pivots: list[int] = []
    for column in range(bits.shape[1]):
        top = len(pivots)
        if top == len(rows):
            break
        ones = np.flatnonzero(rows[:, column // 8] & (1 << column % 8))
        if ones.size and ones[-1] >= top:
            rows[ones[:-1]] ^= rows[ones[-1]]
            rows[[top, ones[-1]]] = rows[[ones[-1], top]]
            pivots.append(column)
    return unpack(rows[: len(pivots)], bits.shape[1]), np.array(pivots, dtype=np.int64)


def nullspace(matrix: Any) -> Bits:
    """A basis, as rows, of the vectors v with `matrix @ v = 0`."""
    reduced, pivots = row_reduce(matrix)
    free = np.setdiff1d(np.arange(reduced.shape[1]), pivots)
    basis = np.zeros((len(free), reduced.shape[1]), dtype=np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced[:, free].T
    return basis


def solve(matrix: Any, target: Any) -> Bits | None:
    """One x with `matrix @ x = target`, for a vector or a matrix `target`; None if none exists."""
    left, right = dense(matrix), dense(target)
    unknowns = left.shape[1]
    reduced, pivots = row_reduce(np.column_stack([left, right]))
    if pivots.size and pivots[-1] >= unknowns:
        return None
    solution = np.zeros((unknowns, reduced.shape[1] - unknowns), dtype=np.uint8)
    solution[pivots] = reduced[:, unknowns:]
    return solution.reshape(unknowns, *right.shape[1:])


def logical_operators(checks: Any, dual: Any) -> Bits:
    """A CSS code's logical operators of the type of `checks`: ker(dual) modulo the checks."""
    # Each coset has one member that vanishes on the pivots of the checks.
    commuting = dense(dual)
    free = np.setdiff1d(np.arange(commuting.shape[1]), row_reduce(checks)[1])
    basis = nullspace(commuting[:, free])
    logicals = np.zeros((len(basis), commuting.shape[1]), dtype=np.uint8)
    logicals[:, free] = basis
    return logicals

"""Toric codes under phase flips."""

from typing import Any

import numpy as np
import scipy.sparse

from failfast.core import InputError, Ints
from failfast.system import BitMatrix, Layout, System


def unrotated_toric(name: str, height: int, width: int) -> System:
    """Checks on the vertices of a torus; qubits on its vertical, then its horizontal edges."""
    if min(height, width) < 2:
        raise InputError(f"{name}: a toric code needs a distance of at least 2")
    grid = np.arange(height * width).reshape(height, width)
    above, left = np.roll(grid, 1, axis=0).ravel(), np.roll(grid, 1, axis=1).ravel()
    stars = np.column_stack([grid.ravel(), above, grid.size + grid.ravel(), grid.size + left])
    return _system(name, stars, [grid[0], grid.size + grid[:, 0]], (above, left))


def rotated_toric(name: str, distance: int) -> System:
    """Qubits on the vertices of a torus; checks on the dark squares of its chessboard."""
    if distance < 2 or distance % 2:
        raise InputError(f"{name}: a rotated toric code needs an even distance of at least 2")
    grid = np.arange(distance**2).reshape(distance, distance)
    dark = np.indices(grid.shape).sum(axis=0) % 2 == 0

    def moved(down: int, right: int) -> Ints:
        return np.asarray(np.roll(grid, (-down, -right), axis=(0, 1))[dark])

    squares = np.column_stack([moved(0, 0), moved(0, 1), moved(1, 0), moved(1, 1)])
    return _system(name, squares, [grid[0], grid[:, 0]], (moved(1, 1) // 2, moved(1, -1) // 2))


def _system(name: str, checks: Ints, logicals: list[Ints], shifts: tuple[Ints, ...]) -> System:
    qubits = 2 * len(checks)
    return System(
        name=name,
        checks=_from_supports(checks, qubits),
        actions=_from_supports(logicals, qubits),
        multiplicities=np.ones(qubits, dtype=np.int64),
        default_decoder="matching",
        layout=Layout(
            check_of=np.arange(len(checks)), round_of=np.zeros_like(shifts[0]), shifts=shifts
        ),
    )


def _from_supports(supports: Any, qubits: int) -> BitMatrix:
    indices = np.concatenate(supports)
    rows = (np.ones_like(indices), indices, np.cumsum([0, *map(len, supports)]))
    return BitMatrix.from_matrix(scipy.sparse.csr_array(rows, shape=(len(supports), qubits)))

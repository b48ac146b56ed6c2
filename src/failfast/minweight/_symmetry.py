"""Symmetries: finding them, verifying them, and closing sets of logicals under them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from failfast.core import Ints
from failfast.minweight._problem import (
    Problem,
    distinct,
    find_columns,
    map_rows,
    problem_of,
    row_keys,
)
from failfast.system import BitMatrix, System

Colours = NDArray[np.uint64]

# The search for automorphisms stops after this many visits to an entry of H, or this many tries.
_REFINEMENT_WORK = 3e8
_TRIES = 64
_DEEPEST_CHOICE = 6
"""These three limits are judgements. A symmetry that is missed costs only speed."""


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Permutations of the detectors and the columns that keep H, and map logicals to logicals."""

    detectors: Ints
    columns: Ints


def verified(problem: Problem, detectors: Ints) -> Symmetry | None:
    """The symmetry that permutes the detectors in this way, if there is one."""
    checks = problem.checks
    if not _is_permutation(detectors, checks.rows):
        return None
    columns = find_columns(map_rows(checks, detectors, checks.rows), checks.to_sparse())
    if not _is_permutation(columns, problem.columns):
        return None
    # Then the permutation keeps ker H. It keeps the stabilizers if it keeps the span of H and A.
    keeps_span = problem.spans(problem.actions.to_sparse()[:, columns])
    return Symmetry(detectors, columns) if keeps_span else None


def find_symmetries(problem: Problem, hints: Sequence[Ints] = ()) -> tuple[Symmetry, ...]:
    """Verified generators: the hints that hold, or else automorphisms of the Tanner graph."""
    for candidates in (hints, _automorphisms(problem.checks)):
        if found := tuple(filter(None, (verified(problem, each) for each in candidates))):
            return found
    return ()


def column_symmetries(system: System) -> tuple[Ints, ...]:
    """Verified generators, as permutations of the system's columns."""
    found = find_symmetries(problem_of(system), system.layout.shifts)
    return tuple(symmetry.columns for symmetry in found)


def orbit_labels(size: int, permutations: Sequence[Ints]) -> Ints:
    sources = np.tile(np.arange(size), len(permutations) + 1)
    targets = np.concatenate([np.arange(size), *permutations])
    return components(size, sources, targets)


def components(size: int, sources: Ints, targets: Ints) -> Ints:
    links = (np.ones(len(sources), dtype=bool), (sources, targets))
    graph = scipy.sparse.coo_array(links, shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def closure(problem: Problem, rows: Ints, maps: Sequence[Ints], limit: int) -> Ints:
    """The logicals that column maps lead to from `rows`; it stops once there are over `limit`.

    A map may be partial (-1 for no image) or no symmetry at all: every image is checked.
    """
    frontier = distinct(rows)
    if not frontier.size or not maps:
        return frontier
    known, layers = set(row_keys(frontier).tolist()), [frontier]
    while len(frontier) and len(known) <= limit:
        images = np.concatenate([columns[frontier] for columns in maps])
        images = distinct(images[(images >= 0).all(axis=1)])
        images = images[np.diff(images, axis=1).all(axis=1)]
        images = images[[key not in known for key in row_keys(images).tolist()]]
        frontier = images[problem.are_logicals(images)]
        known.update(row_keys(frontier).tolist())
        layers.append(frontier)
    return distinct(np.concatenate(layers))


def _is_permutation(values: Ints, size: int) -> bool:
    return np.array_equal(np.sort(values), np.arange(size))


def _automorphisms(checks: BitMatrix) -> Iterator[Ints]:
    """Candidate generators, by individualization and refinement without backtracking.

    A missed automorphism costs only time, and a false one is caught by `verified`.
    """
    refiner = _Refiner(checks)
    path = [refiner.refine(np.zeros(checks.rows, dtype=np.uint64))]
    cells: list[Ints] = []
    while len(cells) < _DEEPEST_CHOICE and (cell := refiner.smallest_cell(path[-1])).size:
        cells.append(cell)
        path.append(refiner.single_out(path[-1], cell[0]))
    found: list[Ints] = []
    tries = _TRIES
    for level in reversed(range(len(cells))):
        orbit, tried = orbit_labels(checks.rows, found), [cells[level][0]]
        # The deeper levels only add small factors, and must leave tries for the first.
        for detector in cells[level][: 4 if level else None]:
            if orbit[detector] in orbit[tried]:
                continue
            if (tries := tries - 1) < 0 or refiner.work > _REFINEMENT_WORK:
                return
            tried.append(detector)
            colours = refiner.single_out(path[level], detector)
            for before, cell in zip(path[level + 1 :], cells[level + 1 :], strict=False):
                colours = refiner.single_out(colours, np.argmax(colours == before[cell[0]]))
            if np.array_equal(np.sort(colours), np.sort(path[-1])):
                image = np.empty(checks.rows, dtype=np.int64)
                image[np.argsort(path[-1], kind="stable")] = np.argsort(colours, kind="stable")
                found.append(image)
                orbit = orbit_labels(checks.rows, found)
                yield image


class _Refiner:
    """Colours detectors by hashing their neighbourhoods, so automorphisms keep the colours."""

    def __init__(self, checks: BitMatrix) -> None:
        self._rows = checks.to_sparse().astype(np.uint64).tocsr()
        self._columns = self._rows.T.tocsr()
        self.work = 0

    def refine(self, colours: Colours) -> Colours:
        count = 0
        while count < (count := len(np.unique(colours))) and self.work <= _REFINEMENT_WORK:
            colours = _scramble(colours + self._rows @ _scramble(self._columns @ colours))
            self.work += self._rows.nnz + 10_000
        return colours

    def single_out(self, colours: Colours, detector: np.integer) -> Colours:
        marked = colours.copy()
        marked[detector] = ~marked[detector]
        return self.refine(marked)

    def smallest_cell(self, colours: Colours) -> Ints:
        """Two or more used detectors of one colour; none if there are no such."""
        used = np.diff(self._rows.indptr) > 0
        values, counts = np.unique(colours[used], return_counts=True)
        if not (counts > 1).any():
            return np.zeros(0, dtype=np.int64)
        return np.flatnonzero(colours == values[counts > 1][np.argmin(counts[counts > 1])])


def _scramble(values: Colours) -> Colours:
    """SplitMix64's output function."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values

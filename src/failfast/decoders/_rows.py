"""Which detectors a decoder works on, and which of them follow from others."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import Ints, Packed, stream, unpack
from failfast.system import Sector, System, sector_system

_BOUNDARY = -1


def decoded_sectors(system: System) -> tuple[Sector, ...]:
    whole = Sector(detectors=np.arange(system.detectors), observables=np.arange(system.observables))
    return system.sectors or (whole,)


def part_of(system: System, sector: Sector) -> System:
    is_whole = not system.sectors and len(sector.detectors) == system.detectors
    return system if is_whole else sector_system(system, sector)


@lru_cache(maxsize=2)
def needed_sectors(system: System) -> tuple[Sector, ...]:
    """Without repeated detectors, nor sums of others that hide a graph. A graph stays whole."""
    checks = system.checks.to_sparse().tocsr()

    def needed(sector: Sector) -> Sector:
        own = np.setdiff1d(sector.detectors, system.heralds)
        rows = checks[own]
        if np.bincount(rows.indices, minlength=1).max() <= 2 or _all_reach_a_boundary(rows):
            return sector
        columns, ends = rows.indices.tolist(), rows.indptr.tolist()
        entries = [tuple(columns[ends[k] : ends[k + 1]]) for k in range(len(own))]
        distinct = sorted({row: k for k, row in reversed(list(enumerate(entries)))}.values())
        lightest = sorted(distinct, key=lambda k: len(entries[k]))
        kept = _graph_among(entries, distinct) or _graph_among(entries, lightest) or distinct
        is_dropped = np.isin(sector.detectors, np.delete(own, kept))
        return replace(sector, detectors=sector.detectors[~is_dropped])

    return tuple(map(needed, decoded_sectors(system)))


def _all_reach_a_boundary(rows: Any) -> bool:
    """Along columns with one or two ones. No row is then a sum of others."""
    by_column = rows.tocsc()
    sizes = np.diff(by_column.indptr)
    of_row, of_edge = components(by_column[:, sizes <= 2])
    return bool(np.isin(of_row, of_edge[sizes[sizes <= 2] == 1]).all())


def _graph_among(entries: Sequence[Sequence[int]], order: Iterable[int]) -> list[int]:
    """The rows that form a graph when taken in this order, if each other is a sum of them."""
    ends: dict[int, list[int]] = defaultdict(list)
    kept, marks = [], defaultdict[int, int](int)
    names = stream(0, "row marks").integers(2**63, size=len(entries)).tolist()
    for row in order:
        if all(len(ends[column]) < 2 for column in entries[row]):
            kept.append(row)
            for column in entries[row]:
                ends[column].append(row)
        else:
            for column in entries[row]:
                ends.setdefault(column, [])
                marks[column] ^= names[row]
    return kept if _are_cuts(ends, marks) else []


def _are_cuts(ends: Mapping[int, Sequence[int]], marks: Mapping[int, int]) -> bool:
    """Whether the nodes have values whose differences are the marks of the edges between them."""
    links = defaultdict(list)
    for edge, nodes in ends.items():
        first, second, *_ = *nodes, _BOUNDARY, _BOUNDARY
        links[first].append((second, marks.get(edge, 0)))
        links[second].append((first, marks.get(edge, 0)))
    values: dict[int, int] = {}
    for root in links:
        queue = [] if root in values else [(root, 0)]
        for node, value in queue:
            if node not in values:
                values[node] = value
                queue += [(other, value ^ mark) for other, mark in links[node]]
            elif values[node] != value:
                return False
    return True


def components(matrix: Any) -> tuple[Ints, Ints]:
    """A label for each row of a sparse matrix and for each column, the same where they connect."""
    rows, entries = matrix.shape[0], scipy.sparse.coo_array(matrix)
    links = np.ones(entries.nnz, dtype=bool), (entries.row, rows + entries.col)
    graph = scipy.sparse.coo_array(links, shape=(sum(matrix.shape),) * 2)
    labels = connected_components(graph, directed=False)[1].astype(np.int64)
    return labels[:rows], labels[rows:]


def places_within(labels: Ints) -> Ints:
    """For each item, how many before it have its label."""
    order = np.argsort(labels, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return places


def ones_of(packed: Packed) -> tuple[Ints, Ints]:
    """The row and the place of each bit that is set, in order, without unpacking the others."""
    # NumPy is several times quicker on one axis of truth values than on two axes of bytes.
    flat = packed.ravel()
    places = np.flatnonzero(flat != 0)
    ones = np.flatnonzero(unpack(flat[places][:, None], 8).ravel() != 0)
    return np.divmod(8 * places[ones >> 3] + (ones & 7), 8 * packed.shape[1])

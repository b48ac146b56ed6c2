"""Systems whose cases exclude each other, as the search for logicals sees them.

Their distance is the fewest sites at which two shots can differ, if the shots fire the same
detectors and flip different observables. So the logicals are those of a system whose columns are
the differences between the cases of a site. The onset counts shots, and needs the logicals of the
cases themselves, in which a site can take part twice: once for each of the two shots.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from failfast.core import Bools, Ints, no_ints
from failfast.system import BitMatrix, Sector, System, sector_system

_Ways: TypeAlias = dict[tuple[int, ...], dict[int, tuple[int, ...]]]
"""For each difference, the cases that make it at each site."""
_MOST_SPELLED = 20_000


@dataclass(frozen=True, eq=False)
class Differences:
    system: System
    sites: Any
    """A CSR matrix with the sites that have each column among their differences."""
    cases: list[tuple[int, ...]]
    """For each column, the fewest of the whole system's that make it: one case, or two."""
    closed: bool
    """Whether two differences of a site always add up to a third, so that no lightest logical
    needs a site twice."""

    def are_possible(self, logicals: Ints) -> Bools:
        """For each row of columns, whether each can come from a site of its own."""
        matched = (maximum_bipartite_matching(self.sites[row], "column") for row in logicals)
        return np.array([np.all(each >= 0) for each in matched], dtype=bool)


@lru_cache(maxsize=2)
def differences_of(system: System) -> tuple[Differences, ...]:
    """For the system, or for each sector that decides its failures alone."""
    whole = Sector(detectors=np.arange(system.detectors), observables=np.arange(system.observables))
    apart = system.sectors if sectors_stand_alone(system) else (whole,)
    return tuple(_differences(system, sector) for sector in apart)


def spelled_in_cases(system: System, part: int, logicals: Ints) -> list[Ints]:
    """Logicals of differences as tables of acting columns. With sectors they may fire others."""
    cases, acting = differences_of(system)[part].cases, acting_columns(system)
    tables = defaultdict(list)
    for row in logicals[:_MOST_SPELLED].tolist():
        columns = {case for column in row for case in cases[column]}
        tables[len(columns)].append(np.searchsorted(acting, sorted(columns)))
    return list(map(np.array, tables.values()))


def sectors_stand_alone(system: System) -> bool:
    alone = (np.isin(system.postselected, sector.detectors).all() for sector in system.sectors)
    return bool(system.sectors) and all(alone)


def acting_columns(system: System) -> Ints:
    """All but those that pad the sites."""
    return np.flatnonzero(np.diff(system.checks.indptr) + np.diff(system.actions.indptr))


def cases_alone(system: System) -> System:
    """The acting columns, as if they were independent."""
    return system.of_columns(acting_columns(system), independent=True)


def _differences(system: System, sector: Sector) -> Differences:
    matrices = system.checks.to_sparse().tocsr(), system.actions.to_sparse().tocsr()
    effects = scipy.sparse.vstack([matrices[0][sector.detectors], matrices[1][sector.observables]])
    detectors, entries = len(sector.detectors), effects.tocoo()
    rows: dict[int, list[int]] = defaultdict(list)
    for row, column in zip(entries.row.tolist(), entries.col.tolist(), strict=True):
        rows[column].append(row)
    cases: dict[int, dict[frozenset[int], tuple[int, ...]]] = defaultdict(lambda: {frozenset(): ()})
    for column, flipped in sorted(rows.items()):
        cases[int(system.site_of[column])].setdefault(frozenset(flipped), (column,))
    # No other site can silence a detector that only one site fires, such as a herald.
    touches = np.unique(np.stack([entries.row, system.site_of[entries.col]]), axis=1)[0]
    private = frozenset(np.flatnonzero(np.bincount(touches)[:detectors] == 1).tolist())
    ways: _Ways = defaultdict(dict)
    closed = True
    for site, own in cases.items():
        pairs = {a ^ b: own[a] + own[b] for a, b in reversed(list(itertools.combinations(own, 2)))}
        usable = {each for each in pairs if each.isdisjoint(private)}
        closed = closed and all(a ^ b in usable for a, b in itertools.combinations(usable, 2))
        for each in usable:
            ways[tuple(sorted(each))][site] = pairs[each]
    found = dict(sorted(ways.items())) or {(): {0: ()}}
    return _assembled(sector_system(system, sector), found, closed)


def _assembled(seen: System, ways: _Ways, closed: bool) -> Differences:
    sites = {effect: list(own) for effect, own in ways.items()}
    effects = _lists(list(sites), seen.detectors + seen.observables).T.tocsr()
    owners = _lists(list(sites.values()), max(map(max, sites.values())) + 1)
    system = replace(
        seen,
        checks=BitMatrix.from_matrix(effects[: seen.detectors]),
        actions=BitMatrix.from_matrix(effects[seen.detectors :]),
        multiplicities=np.diff(owners.indptr).astype(np.int64),
        law=None,
    )
    return Differences(
        system, owners, [min(own.values(), key=len) for own in ways.values()], closed
    )


def _lists(lists: list[Any], width: int) -> Any:
    indices = np.concatenate([no_ints(), *(np.array(each, dtype=np.int64) for each in lists)])
    indptr = np.cumsum([0, *map(len, lists)])
    ones = np.ones(len(indices), dtype=np.uint8)
    return scipy.sparse.csr_matrix((ones, indices, indptr), shape=(len(lists), width))

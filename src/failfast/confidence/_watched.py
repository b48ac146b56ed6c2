"""The faults that moves would too seldom add, given that no post-selected detector fires.

They are those on such detectors, which are silent only in clusters, and the rare ones that do much
harm alone. A search gives clusters of each size with their weights. Sets of k + 1 clusters are
then drawn from those of k, and count if the added cluster is their rarest.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from failfast._native import importance as native
from failfast.confidence._shots import Ranking, Shots
from failfast.core import Bools, Floats, Ints
from failfast.importance import added, odds_of
from failfast.system import BitMatrix, FaultSets, System, taken

_PROMISE = 0.1
"""What each firing detector is held to cost a growing cluster. It changes only the variance."""
_CLUSTERS, _UNIONS, _FEWER_FROM = 30, 4, 1e3
"""Of each size, and of each number of clusters, for each unit of the search's width. Alone they
decode far faster than a shot. Under the last number times the odds sought there are fewer."""
_MOST_WIDTH = 20_000
"""A wider search would list clusters by the gigabyte."""
_SELDOM = 1e-4
"""Faults that together occur in a smaller share of the shots with a fault are hardly ever met."""


def rare_columns(ranking: Ranking, p: float, width: int) -> tuple[int, ...]:
    """Those with the lowest ranks alone, as far as they are seldom met."""
    system = ranking.event.system
    chances = system.column_probabilities(p)
    seldom, is_alone = _SELDOM * min(chances.sum(), 1), np.bincount(system.site_of) == 1
    is_tried = (chances > 0) & (chances < seldom) & is_alone[system.site_of]
    tried = np.flatnonzero(is_tried & ~_on_postselected(system))
    tried = tried[np.argsort(chances[tried], kind="stable")[: _CLUSTERS * width]]
    ranks = ranking.of(FaultSets.from_rows(tried[:, None]))
    is_rare = _sums_up_to(ranks, chances[tried]) < seldom
    return tuple(np.sort(tried[is_rare & (ranks < ranking.clean)]).tolist())


def _on_postselected(system: System) -> Bools:
    return np.asarray(system.checks.to_sparse().tocsr()[system.postselected].getnnz(axis=0) > 0)


def _sums_up_to(ranks: Ints, weights: Floats) -> Floats:
    places = ranks - ranks.min(initial=0)
    return np.asarray(np.cumsum(np.bincount(places, weights))[places], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Watched:
    ranking: Ranking
    p: float
    rare: tuple[int, ...]

    @cached_property
    def is_watched(self) -> Bools:
        found = _on_postselected(self.ranking.event.system)
        found[list(self.rare)] = True
        return found

    def draw(self, width: int, sought: float, rng: np.random.Generator) -> Shots:
        """Shots that hold nothing else, with weights that add up to 1."""
        found = [self._ranked(FaultSets.from_lists([[]]), np.ones(1))]
        if self._columns.size:
            width, sought = min(width, _MOST_WIDTH), min(sought, 1 / _FEWER_FROM)
            found.append(clusters := self._clusters(width, sought, rng))
            while len(found[-1]):
                found.append(self._unions(clusters, found[-1], width, sought, rng))
        shots = Shots.joined(found)
        return replace(shots.times(-shots.log_total), sets=self._in_system(shots.sets))

    def _clusters(self, width: int, sought: float, rng: np.random.Generator) -> Shots:
        seed = int(rng.integers(2**63))
        *lists, odds, _ = self._beam.search(self._odds, self._odds, width, _PROMISE, sought, seed)
        sets = FaultSets(*lists)
        totals = np.maximum(np.bincount(sets.weights, odds), _FEWER_FROM * sought)
        chances = np.minimum(_CLUSTERS * width * odds / totals[sets.weights], 1)
        kept = np.flatnonzero(rng.random(len(sets)) < chances)
        return self._ranked(taken(sets, kept), odds[kept] / chances[kept])

    def _unions(
        self, clusters: Shots, rests: Shots, width: int, sought: float, rng: np.random.Generator
    ) -> Shots:
        """Of one more cluster than the rests have."""
        total = math.exp(clusters.log_total + rests.log_total)
        mean = _UNIONS * width * min(total / (_FEWER_FROM * sought), 1)
        if not (count := int(mean + rng.random())):
            return Shots.joined()
        (one, odds), (rest, own) = (_drawn(x, count, sought, rng) for x in (clusters, rests))
        whole = added(self._own, one, rest)
        lists = whole.offsets, whole.columns, one.offsets, one.columns
        is_rarest = self._beam.has_core(*lists, self._odds) > 0
        counted = np.flatnonzero(is_rarest & (whole.weights == one.weights + rest.weights))
        return self._ranked(taken(whole, counted), (odds * own)[counted] / mean)

    def _ranked(self, sets: FaultSets, odds: Floats) -> Shots:
        ranks = self.ranking.of(self._in_system(sets))
        return Shots(sets=sets, classes=ranks, log_weights=np.log(odds), ancestors=ranks)

    def _in_system(self, sets: FaultSets) -> FaultSets:
        return replace(sets, columns=self._columns[sets.columns])

    @cached_property
    def _columns(self) -> Ints:
        return np.flatnonzero(self.is_watched)

    @cached_property
    def _own(self) -> System:
        return self.ranking.event.system.of_columns(self._columns)

    @cached_property
    def _odds(self) -> Floats:
        return np.maximum(odds_of(self._own, self.p), math.ulp(0))

    @cached_property
    def _beam(self) -> native.Beam:
        """Each column flips an observable of its own, so that any silent cluster is a core."""
        own, count = self._own, len(self._columns)
        checks = BitMatrix.from_matrix(own.checks.to_sparse().tocsr()[np.unique(own.postselected)])
        flips = np.arange(count + 1), np.arange(count)
        return native.Beam(checks.indptr, checks.indices, *flips, checks.rows, count)


def _drawn(
    shots: Shots, count: int, sought: float, rng: np.random.Generator
) -> tuple[FaultSets, Floats]:
    """With their weights over their chances. Half go by weight. The others are spread evenly over
    the logarithm of the weight up to their rank, so that parts of a failure meet each other."""
    evenly = shots.weights / (_sums_up_to(shots.ranks, shots.weights) + sought)
    chances = (shots.shares + evenly / evenly.sum()) / 2
    chosen = rng.choice(len(shots), count, p=chances)
    return taken(shots.sets, chosen), shots.weights[chosen] / chances[chosen]

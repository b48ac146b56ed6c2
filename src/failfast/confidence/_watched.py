"""The faults on post-selected detectors, given that they cancel there.

No move of one fault keeps them silent, and those that fail unaided are far too rare to turn up by
chance. So a search gives silent clusters of each size with their weights. Each is added to a silent
shot, and counts if it is the rarest cluster there.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from failfast._native import importance as native
from failfast.confidence._shots import Ranking, Shots
from failfast.core import Bools, Floats, Ints, no_ints
from failfast.importance import added, odds_of
from failfast.sampling import Chances
from failfast.system import BitMatrix, FaultSets, System, joined, taken

_PROMISE = 0.1
"""What each firing detector is held to cost a growing cluster. It changes only the variance."""
_CLUSTERS, _FEWER_FROM, _FEWER_UNDER = 30, 1e3, 1e-6
"""Of each size, for each unit of the search's width. Alone they decode far faster than a shot.
Sizes whose odds in all are under the second number times those sought, and under the third,
get fewer."""
_MOST_WIDTH = 20_000
"""A wider search would list clusters by the gigabyte."""
_BATCH, _POOL_SHOTS = 50_000, 100
"""The second is the most shots that are drawn for each silent one that is wanted."""


def watched_columns(system: System) -> Bools:
    return np.asarray(system.checks.to_sparse().tocsr()[system.postselected].getnnz(axis=0) > 0)


@dataclass(frozen=True, eq=False)
class Watched:
    ranking: Ranking
    p: float

    def draw(self, width: int, rng: np.random.Generator) -> Shots:
        """Shots that hold nothing else, with weights that add up to 1 on average."""
        sets, weights = FaultSets.from_lists([[]]), np.ones(1)
        if self._columns.size:
            pool = self._silent(width, rng)
            cores, odds = self._clusters(min(width, _MOST_WIDTH), rng)
            empty = float(np.mean(pool.weights == 0))
            others = taken(pool, np.flatnonzero(pool.weights))
            several, own = self._with_others(cores, odds, others, width, rng)
            sets = joined([sets, cores, several])
            weights = np.concatenate([[empty], empty * odds, (1 - empty) * own])
        sets = replace(sets, columns=self._columns[sets.columns])
        ranks, nothing = self.ranking.of(sets), FaultSets(0 * sets.offsets, no_ints())
        shots = Shots(watched=sets, others=nothing, weights=weights, ranks=ranks, bare_ranks=ranks)
        return shots.at(np.flatnonzero(weights))

    @cached_property
    def clean(self) -> int:
        """The rank of a shot without faults."""
        return int(self.ranking.of(FaultSets.from_lists([[]]))[0])

    def _with_others(
        self,
        cores: FaultSets,
        odds: Floats,
        others: FaultSets,
        width: int,
        rng: np.random.Generator,
    ) -> tuple[FaultSets, Floats]:
        """About `width` clusters of each size, each with one of the other silent sets."""
        copies = width * odds / np.bincount(cores.weights, odds)[cores.weights] * bool(len(others))
        copies *= np.minimum(np.bincount(cores.weights, odds) / self._few, 1)[cores.weights]
        chosen = np.repeat(np.arange(len(cores)), (copies + rng.random(len(cores))).astype(int))
        cores = taken(cores, chosen)
        rests = taken(others, rng.integers(len(others) or 1, size=len(chosen)))
        whole = added(self._own, cores, rests)
        lists = whole.offsets, whole.columns, cores.offsets, cores.columns
        is_rarest = self._beam.has_core(*lists, self._odds) > 0
        counted = np.flatnonzero(is_rarest & (whole.weights == cores.weights + rests.weights))
        return taken(whole, counted), odds[chosen[counted]] / copies[chosen[counted]]

    @cached_property
    def _sought(self) -> float:
        """The odds that the decoder gives an undetected error."""
        cuts = self.ranking.cuts
        return float(10 ** (-cuts[np.clip(self.clean, 0, len(cuts) - 1)] / 10))

    @property
    def _few(self) -> float:
        return min(_FEWER_FROM * self._sought, _FEWER_UNDER)

    def _silent(self, count: int, rng: np.random.Generator) -> FaultSets:
        chances = Chances(self._own.column_probabilities(self.p), self._own.site_of)
        found, shots = list[FaultSets](), 0
        while not (held := sum(map(len, found))) or (held < count and shots < _POOL_SHOTS * count):
            noise = chances.draw(batch := min(4 * count, _BATCH), rng)
            found.append(taken(noise, np.flatnonzero(~self._checks.flips(noise).any(axis=1))))
            shots += batch
        return joined(found)

    def _clusters(self, width: int, rng: np.random.Generator) -> tuple[FaultSets, Floats]:
        seed = int(rng.integers(2**63))
        *lists, weights, _ = self._beam.search(
            self._odds, self._odds, width, _PROMISE, self._sought, seed
        )
        sets = FaultSets(*lists)
        totals = np.maximum(np.bincount(sets.weights, weights), self._few)
        chances = np.minimum(_CLUSTERS * width * weights / totals[sets.weights], 1)
        kept = np.flatnonzero(rng.random(len(sets)) < chances)
        return taken(sets, kept), weights[kept] / chances[kept]

    @cached_property
    def _columns(self) -> Ints:
        return np.flatnonzero(watched_columns(self.ranking.event.system))

    @cached_property
    def _own(self) -> System:
        return self.ranking.event.system.of_columns(self._columns)

    @cached_property
    def _odds(self) -> Floats:
        return np.maximum(odds_of(self._own, self.p), math.ulp(0))

    @cached_property
    def _checks(self) -> BitMatrix:
        own = self._own
        return BitMatrix.from_matrix(own.checks.to_sparse().tocsr()[np.unique(own.postselected)])

    @cached_property
    def _beam(self) -> native.Beam:
        """Each column flips an observable of its own, so that any silent cluster is a core."""
        checks, count = self._checks, len(self._columns)
        own = np.arange(count + 1), np.arange(count)
        return native.Beam(checks.indptr, checks.indices, *own, checks.rows, count)

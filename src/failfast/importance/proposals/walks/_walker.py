"""Drawing closed walks on the graphs of all observables, before any noise or decoding."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from failfast._native import importance as native
from failfast.core import Floats, Ints
from failfast.importance._noise import has_distinct_sites
from failfast.importance._proposal import seed_from
from failfast.importance.proposals.walks._graphs import View
from failfast.system import FaultSets, System, joined, owners, taken

_MOST_TABLE_BYTES, _CACHE_BYTES = 1.2e9, 200_000_000
"""These leave room within 2 GB for the system and the decoder."""
_BYTES_PER_EDGE = 36
"""In each table: two sheets for each of two arcs, and a share of those for the nodes."""
_MOST_APPEAL = 0.3
"""Walks would go back and forth for ever on the edge of a fair coin, which costs nothing."""
_GUARD_SHARE = 0.2
"""No kind of failure is drawn less than this share as often as it would be with no discount, and
the variance is at most a quarter above what the tuned factors alone would give."""


@dataclass(frozen=True, kw_only=True)
class Factors:
    """How walks are drawn at one error rate."""

    p: float
    tilts: tuple[float, ...] = ()
    """λ on each observable's graph."""
    discount: float = 1.0
    """A factor for each fault, which the weight undoes."""
    outside: float = 1.0
    """A further factor for each fault that other detectors see too."""
    guard_tilts: tuple[float, ...] = ()
    guard_discount: float = 1.0
    """A part of them is drawn with these instead, if there are any `guard_tilts`. The
    factors above favour short failures, and alone they could hide a long one that matters."""
    free_slack: float = 0.0
    """The slack up to which all are kept."""

    @property
    def guard(self) -> "Factors":
        plain = replace(self, tilts=self.guard_tilts, discount=self.guard_discount, outside=1.0)
        return replace(plain, guard_tilts=())


@dataclass(frozen=True, kw_only=True, eq=False)
class Walked:
    """The walks that were kept, out of some trials."""

    steps: FaultSets
    """For each walk, the arc and the column of each step. The column is -1 in a gap."""
    views: Ints
    weights: Floats
    slacks: Floats

    @cached_property
    def cores(self) -> FaultSets:
        columns = self.steps.columns[1::2]
        sizes = np.bincount(owners(self.steps)[1::2][columns >= 0] + 1, minlength=len(self) + 1)
        return FaultSets(np.cumsum(sizes), columns[columns >= 0])

    def __len__(self) -> int:
        return len(self.weights)

    def only(self, indices: Ints) -> "Walked":
        return Walked(
            steps=taken(self.steps, indices),
            views=self.views[indices],
            weights=self.weights[indices],
            slacks=self.slacks[indices],
        )


class Walker:
    def __init__(self, system: System, views: list[View]) -> None:
        self._system, self._views = system, views
        self._reaches_out = np.concatenate([view.reaches_out for view in views])
        self._firsts = np.cumsum([0, *(len(view.reaches_out) for view in views)])
        self._needs = joined([view.cores for view in views if view.cores is not None])
        self._solved: dict[object, list[list[native.Walks]]] = {}

    @property
    def fits(self) -> bool:
        """Whether the tables fit in memory, with those of the guard."""
        edges = sum(view.edges * view.graph.tables for view in self._views)
        return 2 * _BYTES_PER_EDGE * edges <= _MOST_TABLE_BYTES

    def solve(self, view: View, factors: Factors, tilt: float) -> native.Walks:
        probabilities = view.probabilities(self._system, factors.p)
        scales = factors.discount * np.where(view.reaches_out, factors.outside, 1)
        appeals = np.minimum(probabilities, _MOST_APPEAL) * scales
        cache = _CACHE_BYTES // len(self._views)
        return native.Walks(view.graph, probabilities, appeals, tilt, cache)

    def totals(self, factors: Factors) -> Floats:
        """The summed weight of the walks: a row for the factors and one for any guard, and a column
        for each view."""
        return np.array([[table.total for table in row] for row in self._tables(factors)])

    def heaviest(self, factors: Factors) -> float:
        """The most that a trial can weigh."""
        if not factors.guard_tilts or factors.guard_discount < 1:
            return math.inf
        return self.most_weight(factors.guard) / _GUARD_SHARE

    def most_weight(self, plain: Factors) -> float:
        """Without a discount, no walk weighs more than half the sum, since each has two directions,
        times what undoes the limit on the appeal of each of its columns."""
        each = (
            view.probabilities(self._system, plain.p)[view.edge_of >= 0] for view in self._views
        )
        excess = max(np.log(np.maximum(own / _MOST_APPEAL, 1)).sum() for own in each)
        return float(self.totals(plain).sum()) / 2 * math.exp(min(excess, 300))

    def forget(self) -> None:
        self._solved.clear()

    def walk(self, factors: Factors, trials: int, rng: np.random.Generator) -> Walked:
        tables, totals = self._tables(factors), self.totals(factors)
        parts = np.array([1 - _GUARD_SHARE, _GUARD_SHARE] if factors.guard_tilts else [1.0])
        shares = totals / totals.sum(axis=1, keepdims=True) * parts[:, None]
        counts = rng.multinomial(trials, shares.ravel()).reshape(shares.shape)
        used = np.argwhere(counts)
        drawn = [
            tables[row][view].draw(int(counts[row, view]), factors.free_slack, seed_from(rng))
            for row, view in used
        ]
        rows, views = np.repeat(used, [len(each[2]) for each in drawn], axis=0).T
        walked = Walked(
            steps=joined([FaultSets(each[0], each[1]) for each in drawn]),
            views=views,
            weights=np.concatenate([each[2] for each in drawn]) / shares[rows, views],
            slacks=np.concatenate([each[3] for each in drawn]),
        )
        if self._system.has_sites or len(self._needs):
            possible = np.flatnonzero(has_distinct_sites(self._system, self.cores(walked)))
            walked, rows = walked.only(possible), rows[possible]
        if not factors.guard_tilts:
            return walked
        # The two share each walk's weight in the ratio of their chances to draw it.
        logs = np.array([self._log_appeal(each, walked) for each in (factors, factors.guard)])
        logs += np.log(parts / totals.sum(axis=1))[:, None]
        own = np.exp(logs[rows, np.arange(len(rows))] - np.logaddexp(*logs))
        return replace(walked, weights=walked.weights * own)

    def cores(self, walked: Walked) -> FaultSets:
        """The system's columns that each walk needs."""
        steps = walked.cores
        if not len(self._needs):
            return steps
        needs = taken(self._needs, self._firsts[walked.views[owners(steps)]] + steps.columns)
        return FaultSets(needs.offsets[steps.offsets], needs.columns)

    def outer_faults(self, walked: Walked) -> Floats:
        """For each walk, how many of its faults other detectors see too."""
        walk = owners(walked.cores)
        reaching = self._reaches_out[self._firsts[walked.views[walk]] + walked.cores.columns]
        return np.bincount(walk, reaching, len(walked)).astype(np.float64)

    def _log_appeal(self, factors: Factors, walked: Walked) -> Floats:
        tilted = np.array(factors.tilts)[walked.views] * np.minimum(
            walked.slacks, factors.free_slack
        )
        outside = np.log(factors.outside) * self.outer_faults(walked)
        return np.asarray(tilted + outside + np.log(factors.discount) * walked.cores.weights)

    def _tables(self, factors: Factors) -> list[list[native.Walks]]:
        """Only the last ones are kept: solving takes far less than the draws of a shard."""
        rows = [factors, factors.guard] if factors.guard_tilts else [factors]
        key = tuple((row.p, row.tilts, row.discount, row.outside) for row in rows)
        if key not in self._solved:
            self.forget()
            self._solved[key] = [
                [self.solve(view, row, row.tilts[i]) for i, view in enumerate(self._views)]
                for row in rows
            ]
        return self._solved[key]

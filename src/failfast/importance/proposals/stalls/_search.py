"""Listing the light fault sets on which a decoder stalls or errs, up to symmetry.

The constants are judgements from bb12-circuit. They decide how much the list holds, and whatever it
misses is estimated apart.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from failfast.core import Bools, Floats, Ints, stream
from failfast.decoders import Decoder, Pace, cost_of, hasty, pace_of
from failfast.events import Event
from failfast.importance._cores import Cores
from failfast.importance._noise import with_noise
from failfast.importance._settings import DEAR_STALL, SEARCH_STALLS, STALL_SEARCH_CALLS
from failfast.importance.proposals.stalls._clusters import Clusters
from failfast.minweight import Orbits
from failfast.system import FaultSets, System, joined, taken
from failfast.tasks import Runner

_EXHAUSTING, _TRYING = 0.35, 0.15
_SEEDING = {2: 0.02, 3: 0.06, 4: 0.2, 5: 0.15, 6: 0.08}
"""The shares of the work for all the smallest clusters, for trying the listed kinds among noise,
and for random clusters of each further size."""
_SMALL_CLUSTER = 7
"""The iterations that one of those takes."""
_DISTINCT = 0.6
"""A neighbour often shares several detectors."""
_SHAPES = 200
_CLUSTERS, _TRIES, _MOST_BATCHES = 2000, 32, 30
_HEAVIEST, _MOST_NEIGHBOURS, _MOST_CLIMBED = 12, 96, 48
_PROMISE = 3.5
"""A set that holds out twice as long is worth this power of two in probability."""
_NEGLIGIBLE = math.log(3e-4)
"""A kind is not tried if it is this much less likely than all that are sure to be listed."""
_LEAST_GAIN = 24
"""The last patience is at most the decoder's own limit over this."""
_MOST_CORES, _ENOUGH_WORTH = 200_000, 0.995
_ENOUGH_TRIES = 6


def patiences(pace: Pace) -> tuple[int, ...]:
    """From half a leg, by doubling. Each step leaves a fifth to a half of the sets."""
    doubled = (max(pace.leg // 2, 1) << step for step in range(64))
    return tuple(each for each in doubled if each * _LEAST_GAIN <= pace.longest)


@dataclass(frozen=True, kw_only=True, eq=False)
class Kinds:
    """Orbits of fault sets, from the likeliest to make the decoder fail."""

    cores: FaultSets
    kind_of: Ints
    boosts: Floats
    """For each kind, how often it is drawn, relative to its probability."""
    shapes: FaultSets
    """A sample of the sets that the search found. Those that it missed should look alike."""
    halves: FaultSets
    """A sample of the halves of logicals, which is what wrong answers look like."""
    late_share: float
    hard_share: float
    """Of the draws, those with no solution within the last patience; and with the wrong ones."""
    decodes: int

    @property
    def are_stalls(self) -> bool:
        """Whether most listed failures do not converge."""
        return len(self.boosts) > 0 and 2 * self.late_share > self.hard_share

    def listed(self, system: System) -> Cores:
        return Cores(self.cores, system.columns, self.boosts[self.kind_of])

    def examples(self, system: System) -> FaultSets:
        """The likeliest set of each kind."""
        logs = self.listed(system).log_probabilities(system, system.p_ref)
        order = np.lexsort((-logs, self.kind_of))
        return taken(self.cores, order[np.unique(self.kind_of[order], return_index=True)[1]])


@dataclass(frozen=True, kw_only=True, eq=False)
class ListStalls:
    p: float
    halves: FaultSets
    """Of logicals. They are listed as they are, since few of them are clusters."""
    seed: int
    most_calls: int = STALL_SEARCH_CALLS

    def steps(self, system: System, decoder: Decoder, resume: Kinds | None) -> Iterator[Kinds]:
        if resume is None:
            pace = pace_of(decoder)
            assert pace
            rng = stream(self.seed, system.key, "stalls")
            yield _Search(Event(system, decoder), pace, self.p, self.most_calls, rng).run(
                self.halves
            )


def stall_seconds(system: System, decoder: Decoder) -> float:
    """0 unless the decoder can be stopped early, and runs long enough for that to pay."""
    pace = pace_of(decoder)
    return cost_of(decoder, system).stall if pace and patiences(pace) else 0.0


def listed_stalls(runner: Runner, p: float, seed: int, calls: int) -> Kinds | None:
    """Where stalls are so dear that chains are slow to meet them, and so many calls suffice."""
    system, most = runner.system, min(calls // 2, STALL_SEARCH_CALLS)
    if system.simulation or most < 2 * (system.columns + _CLUSTERS):
        return None
    if stall_seconds(system, runner.decoder) < DEAR_STALL:
        return None
    task = ListStalls(p=p, halves=FaultSets.from_lists([]), seed=seed, most_calls=most)
    return runner.run([task], "listing stalls")[0]


class _Search:
    """Best first: the sets that are likeliest and hold out longest have their neighbours tried."""

    def __init__(
        self, event: Event, pace: Pace, p: float, most_calls: int, rng: np.random.Generator
    ) -> None:
        system, self._most_calls = event.system, most_calls
        self._system, self._event, self._p, self._rng = system, event, p, rng
        self._pace, self._patiences = pace, patiences(pace)
        self._logs = np.log(system.column_probabilities(p))
        self._checks = system.checks.to_sparse().astype(np.int32)
        self._orbits, self._seen = Orbits(system), set[bytes]()
        self._open: list[tuple[float, bytes, Ints]] = []
        self._hard: list[Ints] = []
        self._log_sure = -math.inf
        """The probability of the kinds that have held out at every try."""
        self._iterations = self._late = 0

    def run(self, halves: FaultSets) -> Kinds:
        clusters, exhausted = Clusters(self._system, self._p), self._exhaust()
        for size, share in _SEEDING.items():
            end = min(self._spent + share, 1 - _TRYING)
            for _ in range(_MOST_BATCHES if size > exhausted else 0):
                if self._spent < end:
                    self._consider(clusters.grown(size, _CLUSTERS, self._rng))
                    self._expand()
        while self._open and self._spent < 1 - _TRYING:
            self._expand()
        return self._tried(halves)

    def _exhaust(self) -> int:
        """Tries every cluster, up to symmetry, of the sizes that are few. Returns the largest.

        A light failure that was missed would be drawn far too seldom, yet could carry the rate.
        """
        most = _EXHAUSTING * min(
            SEARCH_STALLS * self._pace.longest / _SMALL_CLUSTER, self._most_calls
        )
        table = np.arange(self._system.columns)[:, None]
        neighbours = float(np.square(np.bincount(self._system.checks.indices)).sum()) / len(table)
        neighbours *= _DISTINCT
        while True:
            for first in range(0, len(table), _CLUSTERS):
                self._consider(table[first : first + _CLUSTERS])
            size, most = int(table.shape[1]), most - len(table)
            # About a third of the sets are distinct, except among single columns.
            if size == _HEAVIEST or (size > 1 and len(table) * neighbours * size / 3 > most):
                return size
            rows = list({self._orbits.name(row): row for row in table}.values())
            if not 0 < len(rows) * neighbours * (size + 1) / 2 <= most:
                return size
            table = np.concatenate([self._grown(row, self._system.columns) for row in rows])

    @property
    def _spent(self) -> float:
        return max(
            self._iterations / SEARCH_STALLS / self._pace.longest,
            self._event.calls / self._most_calls,
        )

    def _expand(self) -> None:
        for table in self._neighbours(heapq.heappop(self._open)[2]) if self._open else ():
            self._consider(table)

    def _consider(self, table: Ints) -> None:
        table = np.sort(table, axis=1)
        table = np.unique(table[np.diff(table, axis=1).all(axis=1)], axis=0)
        logs = self._logs[table].sum(axis=1) + math.log(self._orbits.usual_size)
        table = table[np.argsort(-logs)[: np.count_nonzero(logs > self._log_sure + _NEGLIGIBLE)]]
        if not table.size or self._spent >= 1 - _TRYING:
            return
        table = table[self._holds_out(FaultSets.from_rows(table), self._patiences[0])]
        named = ((self._orbits.name(row), row) for row in table)
        fresh = ((name, row) for name, row in named if name not in self._seen)
        for name, row in itertools.islice(fresh, _MOST_CLIMBED):
            self._seen.add(name)
            self._climb(name, row)

    def _climb(self, name: bytes, row: Ints) -> None:
        """The last patience is tried on other images, which the decoder meets with other luck."""
        last, before = self._patiences[-1], self._iterations
        if self._holds_out(FaultSets.from_rows(row[None]), max(last // 2, 1))[0]:
            reached = last / 2
        elif (reached := self._iterations - before) < 2 * self._pace.leg:
            return
        images = self._orbits.images(row)
        images = images[self._system.allows(FaultSets.from_rows(images))]
        logs = self._logs[images].sum(axis=1)
        log_total = float(np.logaddexp.reduce(logs))
        if reached >= last / 2:
            others = images[self._rng.choice(len(images), 2, p=np.exp(logs - log_total))]
            if passes := int(self._holds_out(FaultSets.from_rows(others), last).sum()):
                reached = last * passes
            # If only this image holds out, the decoder's seed may be to blame.
            self._hard.append(images if passes else row[None])
            if passes == len(others):
                self._log_sure = np.logaddexp(self._log_sure, log_total)
        heapq.heappush(self._open, (-log_total - _PROMISE * math.log(reached), name, row))

    def _holds_out(self, sets: FaultSets, patience: int) -> Bools:
        """Whether the decoder has no solution in time, or ends with a wrong one."""
        first = self._event.judge(sets, hasty(self._event.decoder, patience))
        wrong = np.flatnonzero(first.failed & ~first.invalid)
        hard = first.invalid.copy()
        hard[wrong] = self._event.judge(taken(sets, wrong)).failed
        self._late += int(first.invalid.sum())
        self._iterations += int(first.iterations.sum())
        self._iterations += int(first.iterations[wrong].sum()) * self._pace.solutions
        return hard

    def _neighbours(self, columns: Ints) -> Iterator[Ints]:
        """With one fault fewer, one exchanged, or one more."""
        if len(columns) > 1:
            fewer = np.array([np.delete(columns, k) for k in range(len(columns))])
            yield fewer
            yield np.concatenate([self._grown(each, _MOST_NEIGHBOURS) for each in fewer])
        if len(columns) < _HEAVIEST:
            yield self._grown(columns, _MOST_NEIGHBOURS // 3)

    def _grown(self, columns: Ints, most: int) -> Ints:
        """By the columns that meet its syndrome most, and are likeliest."""
        overlaps = self._checks.T @ (np.asarray(self._checks[:, columns].sum(axis=1)).ravel() % 2)
        near = np.setdiff1d(np.flatnonzero(overlaps), columns)
        merit = 2 * np.minimum(overlaps[near], 2) + self._logs[near] + self._rng.random(len(near))
        added = near[np.argsort(-merit)[:most]]
        return np.column_stack([np.tile(columns, (len(added), 1)), added])

    def _tried(self, halves: FaultSets) -> Kinds:
        """Each kind is drawn as often as it matters, and boosted by how often it then holds out."""
        cores, kind_of = self._cores(halves)
        count, patience = len(self._hard) + 1, 2 * self._patiences[-1]
        tries, passes, boosts = np.zeros(count), np.zeros(count), np.ones(count)
        logs = Cores(cores, self._system.columns).log_probabilities(self._system, self._p)
        odds, self._late = np.exp(logs - logs.max(initial=-math.inf)), 0
        end = self._spent + _TRYING
        for _ in range(_MOST_BATCHES):
            if self._spent >= end or not (shares := odds * boosts[kind_of]).any():
                break
            chosen = self._rng.choice(len(cores), _TRIES, p=shares / shares.sum())
            shots = with_noise(self._system, self._p, taken(cores, chosen), self._rng)
            np.add.at(tries, kind_of[chosen], 1)
            np.add.at(passes, kind_of[chosen], self._holds_out(shots, patience))
            boosts = np.minimum(2 * (passes + 0.5) / (tries + 1), 1)
            boosts[(tries >= _ENOUGH_TRIES) & (passes == 0)] = 0
        worth = boosts * np.bincount(kind_of, odds, count)
        order = np.argsort(-worth, kind="stable")
        order = order[np.cumsum(worth[order]) - worth[order] < _ENOUGH_WORTH * worth.sum()]
        rank = np.full(count, -1)
        rank[order] = np.arange(len(order))
        kept = np.flatnonzero(rank[kind_of] >= 0)
        return Kinds(
            cores=taken(cores, kept),
            kind_of=rank[kind_of[kept]],
            boosts=boosts[order],
            shapes=self._sample(cores, odds * boosts[kind_of] * (kind_of < len(self._hard))),
            halves=self._sample(halves, None),
            late_share=(self._late + 1) / (tries.sum() + 2),
            hard_share=(passes.sum() + 2) / (tries.sum() + 2),
            decodes=self._event.calls,
        )

    def _sample(self, sets: FaultSets, odds: Floats | None) -> FaultSets:
        if odds is None:
            logs = Cores(sets, self._system.columns).log_probabilities(self._system, self._p)
            odds = np.exp(logs - logs.max(initial=-math.inf))
        if not odds.any():
            return FaultSets.from_lists([])
        return taken(sets, self._rng.choice(len(sets), _SHAPES, p=odds / odds.sum()))

    def _cores(self, halves: FaultSets) -> tuple[FaultSets, Ints]:
        """The sets of the likeliest kinds, each once, and each one's kind. The halves come last."""
        masses = [np.logaddexp.reduce(self._logs[each].sum(axis=1)) for each in self._hard]
        members = [*map(list, self._hard), [halves[index] for index in range(len(halves))]]
        known, tables, kinds = set[bytes](), list[FaultSets](), list[int]()
        for kind in [*np.argsort(np.negative(masses), kind="stable").tolist(), len(masses)]:
            rows = [row for row in members[kind] if row.tobytes() not in known]
            if len(known) + len(rows) <= _MOST_CORES or kind == len(masses):
                known.update(row.tobytes() for row in rows)
                tables.append(FaultSets.from_lists(rows))
                kinds += [kind] * len(rows)
        return joined(tables), np.array(kinds, dtype=np.int64)

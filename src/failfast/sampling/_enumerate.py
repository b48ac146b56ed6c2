"""Decoding every fault set of a low weight. This proves where the onset is not."""

import functools
import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Bools, Ints, Point
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.sampling._shots import Tally, batch_size, count_verdicts, even_parts, task_seconds
from failfast.system import FaultSets, System
from failfast.tasks import Runner


@dataclass(frozen=True, kw_only=True)
class EnumerateTask:
    """The column sets of one weight whose ranks are from `start` up to `stop`."""

    weight: int
    start: int
    stop: int
    shot_seconds: float

    def steps(self, system: System, decoder: Decoder, resume: Tally | None) -> Iterator[Tally]:
        tally = resume or Tally(0, (Point(weight=self.weight),))
        for found, _ in self.batches(system, decoder, tally.batches):
            tally = Tally(tally.batches + 1, (replace(tally.points[0] + found, shots=found.shots),))
            yield tally

    def batches(self, system: System, decoder: Decoder, done: int) -> Iterator[tuple[Point, Ints]]:
        """Each further batch's counts, with the shots of the whole weight, and its failing sets."""
        sets = math.comb(system.faults, self.weight) * system.site_size**self.weight
        blank, event = Point(weight=self.weight, shots=sets), Event(system, decoder)
        size = batch_size(system, self.weight, self.shot_seconds)
        for first in range(self.start + done * size, self.stop, size):
            ranks = np.arange(first, min(first + size, self.stop), dtype=np.int64)
            rows = _unrank(system, self.weight, ranks)
            verdicts = event.judge(FaultSets.from_rows(rows))
            ways = functools.partial(_ways, system, rows)
            yield count_verdicts(event, verdicts, blank, ways), rows[verdicts.failed]


def column_sets(system: System, weight: int) -> int:
    """How many decodes it takes to enumerate a weight."""
    return math.comb(_symbols(system, weight), weight)


def enumeration_tasks(system: System, weight: int, shot_seconds: float) -> list[EnumerateTask]:
    total = column_sets(system, weight)
    parts = min(math.ceil(total * shot_seconds / task_seconds(total * shot_seconds)), total)
    edges = itertools.accumulate(even_parts(total, parts), initial=0)
    return [
        EnumerateTask(weight=weight, start=start, stop=stop, shot_seconds=shot_seconds)
        for start, stop in itertools.pairwise(edges)
    ]


def enumerate_weight(runner: Runner, weight: int, shot_seconds: float) -> Point:
    """Exact counts over all C(N, w) expanded fault sets."""
    tasks = enumeration_tasks(runner.system, weight, shot_seconds)
    points = [tally.points[0] for tally in runner.run(tasks, f"all sets of weight {weight}")]
    return replace(functools.reduce(operator.add, points), shots=points[0].shots)


def _symbols(system: System, weight: int) -> int:
    """Where columns can repeat, w of n of them correspond to w distinct symbols of n + w − 1."""
    return system.first_coin + (weight - 1 if system.faults > system.first_coin else 0)


def _unrank(system: System, weight: int, ranks: Ints) -> Ints:
    """Sorted rows of columns, by the combinatorial number system."""
    symbols = _symbols(system, weight)
    tables = [np.arange(symbols, dtype=np.int64)]
    for _ in range(weight - 1):
        tables.append(np.cumsum(tables[-1]) - tables[-1])
    rows = np.empty((len(ranks), weight), dtype=np.int64)
    for place in reversed(range(weight)):
        rows[:, place] = np.searchsorted(tables[place], ranks, side="right") - 1
        ranks = ranks - tables[place][rows[:, place]]
    return rows - np.arange(weight) if symbols > system.first_coin else rows


def _ways(system: System, rows: Ints, chosen: Bools) -> int:
    """The expanded fault sets that the chosen rows stand for: Σ Π C(m, copies), exactly."""
    rows = rows[chosen]
    rows = rows[system.allows(FaultSets.from_rows(rows))]
    ways, earlier = np.ones(len(rows), dtype=object), np.zeros(len(rows), dtype=np.int64)
    for place in range(rows.shape[1]):
        if place:
            earlier = np.where(rows[:, place] == rows[:, place - 1], earlier + 1, 0)
        free = np.maximum(system.multiplicities[rows[:, place]] - earlier, 0)
        ways = ways * free.astype(object) // (earlier + 1).astype(object)
    return int(ways.sum())

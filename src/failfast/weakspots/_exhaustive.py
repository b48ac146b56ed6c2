"""Decoding every set of a low weight, and keeping the likeliest of those that fail."""

import functools
import operator
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Ints, Point
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.sampling import EnumerateTask, enumeration_tasks
from failfast.system import FaultSets, System
from failfast.tasks import Runner
from failfast.weakspots._tables import MOST_KEPT, likeliest

_PROBED_SETS, _QUICK_SECONDS = 1000, 1.5e-5
"""Matching takes 2 to 8 µs on two faults, and belief propagation 50 µs or more on a system whose
pairs are in question. The limit lies in the gap."""


@dataclass(frozen=True, eq=False)
class Scanned:
    batches: int
    point: Point
    failing: Ints


@dataclass(frozen=True)
class Scan:
    """An enumeration that also lists its failures."""

    share: EnumerateTask

    def steps(self, system: System, decoder: Decoder, resume: Scanned | None) -> Iterator[Scanned]:
        weight = self.share.weight
        state = resume or Scanned(0, Point(weight=weight), np.zeros((0, weight), dtype=np.int64))
        for point, failed in self.share.batches(system, decoder, state.batches):
            failing = likeliest(system, np.concatenate([state.failing, failed]), 4 * MOST_KEPT)
            total = replace(state.point + point, shots=point.shots)
            state = Scanned(state.batches + 1, total, failing)
            yield state


def scan(runner: Runner, weight: int, shot_seconds: float) -> tuple[Point, Ints]:
    """Exact counts at this weight, and the likeliest failing sets."""
    tasks = [Scan(share) for share in enumeration_tasks(runner.system, weight, shot_seconds)]
    done = runner.run(tasks, f"all sets of weight {weight}")
    total = functools.reduce(operator.add, (each.point for each in done))
    return replace(total, shots=done[0].point.shots), np.concatenate([d.failing for d in done])


@dataclass(frozen=True)
class Pace:
    quick: bool


@dataclass(frozen=True)
class Probe:
    """Whether a decoder that states no cost is about as quick as matching.

    This is the one place where a clock decides what is done. Without it, the choice would be
    between missing a bug in a quick plug-in and spending hours on the pairs of a slow one.
    """

    def steps(self, system: System, decoder: Decoder, resume: Pace | None) -> Iterator[Pace]:
        if resume is None:
            pairs = np.random.default_rng(0).integers(system.columns, size=(_PROBED_SETS, 2))
            batches = [pairs[:16], *[pairs] * 3]
            first, *others = (functools.partial(_seconds, system, decoder, b) for b in batches)
            # The first call may build tables, and a very slow decoder is found out on few sets.
            first()
            yield Pace(first() < 30 * _QUICK_SECONDS and min(f() for f in others) < _QUICK_SECONDS)


def _seconds(system: System, decoder: Decoder, sets: Ints) -> float:
    began = time.thread_time()
    Event(system, decoder).judge(FaultSets.from_rows(sets))
    return (time.thread_time() - began) / len(sets)

"""Decoding every set of a low weight, and keeping the likeliest of those that fail."""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Ints, Point
from failfast.decoders import Decoder
from failfast.sampling import EnumerateTask, enumeration_tasks
from failfast.system import System
from failfast.tasks import Runner
from failfast.weakspots._tables import MOST_KEPT, likeliest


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

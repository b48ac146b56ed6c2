"""Taking shots: quotas, and the tasks that they are cut into."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import Bools, Counts, Point, stream
from failfast.decoders import Decoder
from failfast.events import CUTS, Event, Verdicts, highest_passed
from failfast.sampling._draw import check_weight, draw_rate, draw_weight, mean_faults
from failfast.system import System
from failfast.tasks import Runner

_TASK_SECONDS = (0.3, 60.0)
"""The least and the most modelled seconds of a task. The sizes here are judgements between overhead
and the work that is lost or left unshared. They cut the random streams, so changing one changes the
shots."""
_TASKS, _MAX_TASKS = 16, 1024
"""How many tasks the work is cut into if their length allows, and the most that it ever is."""
_BATCH_SECONDS = 2.0
"""A batch is the work between two checkpoints."""
_BATCH_BYTES = 4_000_000
_BATCH_SHOTS = (32, 32_768)
"""The least fills a decoder's vector lanes; past the most, a larger batch is no faster."""


@dataclass(frozen=True, kw_only=True)
class Quota:
    """Shots to take at one weight, or at one physical error rate."""

    weight: int | None = None
    p: float | None = None
    shots: int
    shot_seconds: float
    """The modelled cost of one shot."""

    @property
    def seconds(self) -> float:
        return self.shots * self.shot_seconds

    def mean_weight(self, system: System) -> float:
        """Also checks that the system has this weight or p."""
        if self.p is not None:
            return mean_faults(system, self.p)
        check_weight(system, self.weight or 0)
        return self.weight or 0


@dataclass(frozen=True)
class Tally:
    """The batches that a task has done, and their counts."""

    batches: int
    points: tuple[Point, ...]


@dataclass(frozen=True, kw_only=True)
class SampleTask:
    quotas: tuple[Quota, ...]
    seed: int
    label: str
    """Names the task's random streams; tasks with other labels are independent of it."""

    def steps(self, system: System, decoder: Decoder, resume: Tally | None) -> Iterator[Tally]:
        empty = tuple(Point(weight=quota.weight, p=quota.p) for quota in self.quotas)
        tally, event = resume or Tally(0, empty), Event(system, decoder)
        for batch, (index, shots) in enumerate(self._batches(system)):
            if batch < tally.batches:
                continue
            points, quota = list(tally.points), self.quotas[index]
            rng = stream(self.seed, system.key, "sampling", self.label, batch, empty[index].place)
            if quota.p is None:
                faults = draw_weight(system, quota.weight or 0, shots, rng)
            else:
                faults = draw_rate(system, quota.p, shots, rng)
            blank = replace(empty[index], shots=shots)
            points[index] += count_verdicts(event, event.judge(faults), blank)
            tally = Tally(batch + 1, tuple(points))
            yield tally

    def _batches(self, system: System) -> Iterator[tuple[int, int]]:
        for index, quota in enumerate(self.quotas):
            size = batch_size(system, quota.mean_weight(system), quota.shot_seconds)
            for shots in even_parts(quota.shots, math.ceil(quota.shots / size)):
                yield index, shots


def count_verdicts(
    event: Event,
    verdicts: Verdicts,
    blank: Point,
    total: Callable[[Bools], int] = lambda chosen: int(np.count_nonzero(chosen)),
) -> Point:
    """Fill in a point's counts. `total` says how many shots a selection of the batch stands for."""
    return replace(
        blank,
        errors=total(verdicts.failed),
        invalid=total(verdicts.invalid),
        discards=total(verdicts.discarded),
        group_errors={name: total(failed) for name, failed in event.groups(verdicts).items()},
        confidences={} if blank.p is None else _by_confidence(verdicts),
    )


def _by_confidence(verdicts: Verdicts) -> dict[float, tuple[int, int]]:
    if verdicts.confidence is None:
        return {}
    judged = ~np.isnan(verdicts.confidence)
    cuts = CUTS[highest_passed(verdicts.confidence[judged])]
    steps, places, shots = np.unique(cuts, return_inverse=True, return_counts=True)
    errors = np.bincount(places[verdicts.mistaken[judged]], minlength=len(steps))
    return dict(zip(steps.tolist(), zip(shots.tolist(), errors.tolist(), strict=True), strict=True))


def take(runner: Runner, quotas: Sequence[Quota], seed: int, label: str) -> Counts:
    """Take the shots. `label` names their random streams and their progress bar."""
    tasks = [
        SampleTask(quotas=part, seed=seed, label=f"{label}/{index}")
        for index, part in enumerate(_cut(quotas))
    ]
    points = (point for tally in runner.run(tasks, label) for point in tally.points)
    return Counts.of(runner.system, runner.decoder, points)


def task_seconds(total: float) -> float:
    """How long tasks should be, so that `total` seconds of work keep several workers busy."""
    return max(float(np.clip(total / _TASKS, *_TASK_SECONDS)), total / _MAX_TASKS)


def batch_size(system: System, weight: float, shot_seconds: float) -> int:
    """Large enough to fill a decoder's vector lanes, small enough for memory and snapshots."""
    by_time = int(np.clip(_BATCH_SECONDS / shot_seconds, *_BATCH_SHOTS))
    return max(
        min(
            by_time,
            int(_BATCH_BYTES / (8 * weight + (system.detectors + system.observables) / 8 + 16)),
        ),
        1,
    )


def even_parts(total: int, parts: int) -> Iterator[int]:
    return (total // parts + (part < total % parts) for part in range(parts))


def _cut(quotas: Sequence[Quota]) -> Iterator[tuple[Quota, ...]]:
    """Split the long quotas and bundle the short ones."""
    length = task_seconds(sum(quota.seconds for quota in quotas))
    bundle: list[Quota] = []
    for quota in quotas:
        parts = min(math.ceil(quota.seconds / length), math.ceil(quota.shots / _BATCH_SHOTS[0]))
        for shots in even_parts(quota.shots, parts):
            bundle.append(replace(quota, shots=shots))
            if sum(part.seconds for part in bundle) >= length / 2:
                yield tuple(bundle)
                bundle = []
    if bundle:
        yield tuple(bundle)

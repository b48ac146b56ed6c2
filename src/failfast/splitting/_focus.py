"""A way to the targets on which mostly the faults that matter are made louder.

Any path of noise is unbiased, and most of a decoder's time goes to bystanders. So above the highest
target, each class of columns grows by how common it is among the faults that failures need.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast.core import stream
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.splitting._classes import CLASSES, classes_of
from failfast.splitting._course import Course
from failfast.splitting._guide import guide_of
from failfast.system import FaultSets, System

_EVEN = 0.2
"""The share of the added noise that goes to all classes alike, for failures that were not met."""
_DROPPED, _FASTER, _SLOWER, _ENDED = 0.25, 1.2, 0.9, 0.3
"""The share of a set's faults that is dropped at first, the factors on it if the set then fails
and if not, and the mean number of dropped faults at which it ends."""


@dataclass(frozen=True, eq=False)
class Stripped:
    sets: FaultSets
    decodes: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Strip:
    """Drops faults from these failures for as long as they still fail."""

    failures: FaultSets
    guide: str
    seed: int

    def steps(
        self, system: System, decoder: Decoder, resume: Stripped | None
    ) -> Iterator[Stripped]:
        if resume:
            return
        event = Event(system, guide_of(system, decoder, self.guide))
        rng = stream(self.seed, system.key, "splitting", "strip")
        sets = [self.failures[index] for index in range(len(self.failures))]
        shares = np.full(len(sets), _DROPPED)
        while going := [k for k, each in enumerate(sets) if shares[k] * len(each) > _ENDED]:
            thinned = {k: sets[k][rng.random(len(sets[k])) > shares[k]] for k in going}
            fewer = {k: each for k, each in thinned.items() if len(each) < len(sets[k])}
            failed = event.fails(FaultSets.from_lists(fewer.values()))
            for k, fails in zip(fewer, failed, strict=True):
                sets[k] = fewer[k] if fails else sets[k]
                shares[k] = min(shares[k] * (_FASTER if fails else _SLOWER), 0.5)
        yield Stripped(FaultSets.from_lists(sets), event.calls)


def focused(course: Course, system: System, cores: FaultSets, top: float, start: float) -> Course:
    """One on which failures like these cores are still about as common at `start`."""
    classes = classes_of(system)
    noise = np.bincount(classes, course.chances(system, top).columns, CLASSES)
    needed = np.bincount(classes[cores.columns], minlength=CLASSES) / len(cores.columns)
    ratios = _EVEN + (1 - _EVEN) * needed / np.maximum(needed * _EVEN, noise / noise.sum() + 1e-9)
    added = (start / top - 1) * ratios / math.exp(needed @ np.log(ratios))
    powers = np.log1p(added) / math.log(start / top)
    return replace(course, focus_above=top, powers=tuple(powers.tolist()))

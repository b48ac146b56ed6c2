"""A way to the targets on which mostly the faults that matter are made louder.

Any path of noise is unbiased, and most of a decoder's time goes to bystanders. So above the highest
target, each class of columns grows by how common it is among the faults that failures need.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from failfast._native import chains
from failfast.decoders import Decoder
from failfast.events import Event
from failfast.sampling import Kernel, blank_memory
from failfast.splitting._classes import CLASSES, classes_of
from failfast.splitting._course import Course, graph_of
from failfast.splitting._guide import guide_of
from failfast.system import FaultSets, System

_EVEN = 0.2
"""The share of the added noise that goes to all classes alike, for failures that were not met."""


@dataclass(frozen=True, eq=False)
class Stripped:
    sets: FaultSets
    decodes: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Strip:
    """Finds the cores of these failures."""

    failures: FaultSets
    guide: str
    course: Course

    def steps(
        self, system: System, decoder: Decoder, resume: Stripped | None
    ) -> Iterator[Stripped]:
        if resume:
            return
        event = Event(system, guide_of(system, decoder, self.guide))
        verdicts, sets = Kernel(event).verdicts(blank_memory()), self.failures
        whole = sets.offsets, sets.columns, np.zeros(len(sets), dtype=np.int64)
        *cores, _ = chains.strip(whole, graph_of(system, self.course, system.p_ref), verdicts)
        yield Stripped(FaultSets(*cores), event.calls)


def focused(course: Course, system: System, cores: FaultSets, top: float, start: float) -> Course:
    """One on which failures like these cores are still about as common at `start`."""
    classes = classes_of(system)
    noise = np.bincount(classes, course.chances(system, top).columns, CLASSES)
    needed = np.bincount(classes[cores.columns], minlength=CLASSES) / len(cores.columns)
    ratios = _EVEN + (1 - _EVEN) * needed / np.maximum(needed * _EVEN, noise / noise.sum() + 1e-9)
    added = (start / top - 1) * ratios / math.exp(needed @ np.log(ratios))
    powers = np.log1p(added) / math.log(start / top)
    return replace(course, focus_above=top, powers=tuple(powers.tolist()))

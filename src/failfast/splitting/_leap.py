"""A long step down from p0, for failures that few of a shot's faults cause.

Each failure is stripped to its core, which is reweighted and then given the lower level's noise.
That replaces several steps of thinning, each of which finds the cores only by chance.
`docs/theory-sampling.md` has the proof.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from failfast._native import chains
from failfast.core import Floats, Ints
from failfast.importance import added
from failfast.sampling import Chances, Kernel
from failfast.splitting._course import Course, graph_of
from failfast.splitting._crossing import MOST_TRIES, Step, Swept
from failfast.splitting._population import Population
from failfast.system import FaultSets, System, taken

_FOLLOWED = 0.7
"""Cores that go on, for each failure. They are picked by weight, so the light ones go on often."""
_MARGIN = 1.5
"""On the calls that the pilot saw, where a limit is near."""


@dataclass(frozen=True, eq=False)
class Leap:
    step: Step
    course: Course
    other: Kernel

    def cores(self, failures: Population, verdicts: chains.Verdicts) -> Population:
        return failures.with_arrays(chains.strip(failures.arrays, self._graph, verdicts))

    def log_gains(self, cores: FaultSets) -> Floats:
        start, end = self._chances
        return end.log_held(cores) - start.log_held(cores)

    def swept(
        self, walkers: Population, sweeps: int, limit: int, memory: Ints, rng: np.random.Generator
    ) -> Swept:
        """As for a `Crossing`. A failure has just one core, so there is only one sweep."""
        verdicts, (start, end) = self.other.verdicts(memory, limit), self._chances
        affordable = math.floor(limit / self.step.calls / _MARGIN) + 1
        cores = self.cores(walkers.at_most(affordable, rng), verdicts)
        cores = cores.times(self.log_gains(cores.sets))
        cores = cores.resampled(math.ceil(_FOLLOWED * len(cores)), rng)
        shots, classes = self._around(cores.sets, end, verdicts, rng)
        landed = np.flatnonzero(classes)
        arrivals = replace(cores, sets=shots, classes=classes).at(landed)
        tries, going = np.zeros(len(landed)), np.arange(len(landed))
        while going.size and tries.max() < MOST_TRIES and not verdicts.starved:
            tries[going] += 1
            _, back = self._around(taken(cores.sets, landed[going]), start, verdicts, rng)
            going = going[back == 0]
        arrivals = arrivals.times(np.log(np.maximum(tries, 1)))
        families = np.bincount(arrivals.ancestors, arrivals.shares)
        return Swept(
            walkers=walkers,
            arrivals=arrivals,
            log_heaviest=arrivals.log_total + math.log(max(families, default=1)),
            calls=verdicts.calls,
            tries=float(tries.mean()) if len(tries) else math.inf,
            dear_calls=0,
            transitions=0,
            starved=verdicts.starved,
            cut_short=bool(going.size) and not verdicts.starved,
        )

    def _around(
        self, cores: FaultSets, noise: Chances, verdicts: chains.Verdicts, rng: np.random.Generator
    ) -> tuple[FaultSets, Ints]:
        """A shot that holds each core, and its class if it fails and has just that core; else 0."""
        shots = added(self._system, cores, noise.draw(len(cores), rng))
        unjudged = np.zeros(len(cores), dtype=np.int64)
        whole, wanted = ((each.offsets, each.columns, unjudged) for each in (shots, cores))
        return shots, chains.strip(whole, self._graph, verdicts, wanted)[2]

    @property
    def _system(self) -> System:
        return self.other.event.system

    @property
    def _graph(self) -> chains.Graph:
        return graph_of(self._system, self.course, self.step.p_from)

    @property
    def _chances(self) -> list[Chances]:
        return [self.course.chances(self._system, p) for p in (self.step.p_from, self.step.p_to)]

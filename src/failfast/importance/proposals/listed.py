"""Failures around the halves of listed logicals, for hypergraphs. They give a floor."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from failfast.decoders import cost_of, pace_of
from failfast.events import Event
from failfast.importance._cores import Cores
from failfast.importance._proposal import LEAST_RATE, Pilot, Proposal
from failfast.importance._survey import SHORT_SEARCH, Survey
from failfast.importance._tally import Batch
from failfast.sampling import mean_faults
from failfast.system import FaultSets, taken
from failfast.tasks import Declined

_FAULT_SECONDS = 3e-7
_QUICK_ENTRIES = 80_000
"""On a larger check matrix the search for logicals takes seconds, which a pilot does not have."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Listed(Proposal):
    """A trial is one shot that holds a core."""

    method = "cores"
    limit = "only failures that hold half of a listed logical error are drawn"

    cores: Cores

    @classmethod
    def suits(cls, survey: Survey, p: float) -> bool:
        is_quick = len(survey.system.checks.indices) <= _QUICK_ENTRIES
        return is_quick or survey.settings.effort >= SHORT_SEARCH or bool(pace_of(survey.decoder))

    @classmethod
    def prepare(cls, survey: Survey) -> object:
        if survey.system.sectors:
            raise Declined("its sectors are decoded apart, and are not graphs that it can walk on")
        if not len(halves := survey.halves(survey.settings.effort)):
            raise Declined("a short search found no logical error")
        return halves

    @classmethod
    def tune(cls, pilot: Pilot) -> Self | None:
        cores = checked_cores(pilot, pilot.prepared)
        seconds = shot_seconds(pilot, cores)
        return cls(p=pilot.p, complete=False, cores=cores, trial_seconds=seconds, trial_decodes=1.0)

    def draw(self, event: Event, trials: int, rng: np.random.Generator) -> Batch:
        faults, log_total = self.cores.propose(event.system, self.p, trials, rng)
        failures = taken(faults, hits := np.flatnonzero(event.judge(faults).failed))
        weights = math.exp(log_total) / self.cores.count(failures)
        return Batch(trials=trials, failures=failures, weights=weights, trial_of=hits)

    def summary(self) -> Self:
        return replace(self, cores=Cores(FaultSets.from_lists([]), self.cores.columns))


def checked_cores(pilot: Pilot, sets: FaultSets) -> Cores:
    cores = Cores(sets, pilot.event.system.columns)
    logs = cores.log_probabilities(pilot.event.system, pilot.p)
    if len(logs) and logs.max() < math.log(LEAST_RATE):
        raise Declined(f"the rate is under {LEAST_RATE:g}, too small to compute with")
    return cores


def shot_seconds(pilot: Pilot, cores: Cores) -> float:
    """About a quarter of the shots that hold half a logical fail, and the others nearly do."""
    system, cost = pilot.event.system, cost_of(pilot.event.decoder, pilot.event.system)
    weight = mean_faults(system, pilot.p) + float(cores.sets.weights.mean())
    return float(cost.seconds(weight, max(cost.nearly, 0.25))) + _FAULT_SECONDS * (weight + 4)

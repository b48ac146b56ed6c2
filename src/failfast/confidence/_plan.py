"""The ladder at each physical error rate, and what a descent of it costs."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from failfast.confidence._descent import Descent, Level
from failfast.confidence._pilot import Pilot
from failfast.confidence._shots import Ranking
from failfast.core import Estimate, Floats
from failfast.decoders import CostModel
from failfast.events import Event
from failfast.sampling import acceptance, mean_faults
from failfast.system import System
from failfast.tasks import Runner

_LEVEL_SECONDS, _ATTEMPTS = 0.3, (250, 2500)
"""At an effort of 1 a level takes about so long, with attempts in this range."""
_MOVE_SECONDS, _FAULT_SECONDS, _SWEEP_SECONDS = 8e-6, 8e-7, 1e-3
"""Besides the decoder: for each walker, each of its faults, and each sweep over all walkers."""
_SEARCH_ATTEMPTS = 5
"""The search for clusters costs as much as so many levels."""
_LEAST_PASSING = 1e-4
"""Under it the silent clusters are too large to be searched for."""
_MOST_WALKERS = 2048
TYPICAL_LEVELS = 12


@dataclass(frozen=True, kw_only=True)
class Ladder:
    p: float
    levels: tuple[Level, ...] = ()
    """Empty unless a pilot has come down to the cut."""
    attempts: int
    rare: tuple[int, ...] = ()
    sought: float = 1.0
    passing: Estimate
    """The share of shots in which no post-selected detector fires."""

    @property
    def length(self) -> float:
        """The work of a population, in levels of the usual effort."""
        own = sum(level.attempts for level in self.levels) / self.attempts
        return own and own + 1 + _SEARCH_ATTEMPTS * (self.passing.value < 1)


@dataclass(frozen=True, kw_only=True)
class ConfidencePlan:
    min_gap: float = 0.0
    ladders: tuple[Ladder, ...] = ()
    """One for each error rate at which a descent could work."""


def call_seconds(system: System, cost: CostModel, p: float) -> float:
    faults = mean_faults(system, p)
    return float(cost.seconds(faults, 0)) + _MOVE_SECONDS + _FAULT_SECONDS * faults


def attempts_for(system: System, cost: CostModel, p: float, effort: int) -> int:
    return effort * int(np.clip(_LEVEL_SECONDS / call_seconds(system, cost, p), *_ATTEMPTS))


def _pilot(system: System, cost: CostModel, p: float, effort: int, seed: int) -> Pilot:
    """Few walkers with long chains give the least variance, until a sweep's overhead shows."""
    attempts = attempts_for(system, cost, p, effort)
    walkers = max(1.5 * math.sqrt(attempts), 2 * _SWEEP_SECONDS / call_seconds(system, cost, p))
    return Pilot(p=p, attempts=attempts, walkers=min(round(walkers), _MOST_WALKERS), seed=seed)


def plan_ladders(
    runner: Runner,
    targets: tuple[float, ...],
    effort: int,
    cost: CostModel,
    seed: int,
    served: Collection[float] = (),
) -> ConfidencePlan:
    """The error rates that are `served` otherwise get no levels."""
    system, event = runner.system, Event(runner.system, runner.decoder)
    # Watched faults must be independent of the others.
    if event.min_gap is None or (system.has_sites and system.postselected.size):
        return ConfidencePlan()
    passing = {p: acceptance(system, p, seed) for p in targets}
    tried = (p for p in targets if passing[p].value >= _LEAST_PASSING)
    pilots = [_pilot(system, cost, p, effort, seed) for p in tried]
    ladders, goal = [], Ranking(event).goal
    ends = iter(runner.run([x for x in pilots if x.p not in served], "confidence: pilot"))
    for pilot in pilots:
        own = Ladder(p=pilot.p, attempts=pilot.attempts, passing=passing[pilot.p])
        if pilot.p not in served and (end := next(ends)).levels and end.levels[-1].rank <= goal:
            own = replace(own, levels=end.levels, rare=end.rare, sought=end.least)
        ladders.append(own)
    return ConfidencePlan(min_gap=event.min_gap, ladders=tuple(ladders))


@dataclass(frozen=True)
class Population:
    masses: tuple[Floats, ...]
    """For each ladder with levels, as in `Descended`."""


def descend(runner: Runner, plan: ConfidencePlan, seed: int, index: int) -> Population:
    descents = [
        Descent(
            p=x.p,
            levels=x.levels,
            draws=x.attempts,
            rare=x.rare,
            sought=x.sought,
            seed=seed,
            index=index,
        )
        for x in plan.ladders
        if x.levels
    ]
    return Population(tuple(each.masses for each in runner.run(descents, "confidence: descent")))

"""Holding more failures until the sensitivities are sharp."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from failfast.analysis._held import Held, drawn_failures, split_failures
from failfast.analysis._sensitivity.result import Sensitivity
from failfast.core import Estimate
from failfast.importance import (
    Failures,
    Importance,
    ImportancePlan,
    ImportanceShard,
    SizedDraws,
    estimate_importance,
)
from failfast.splitting import Splitting, SplittingSettings
from failfast.system import joined
from failfast.tasks import Aim, Earlier

FIRST_PRECISION, _FULL_PRECISION = 0.15, 0.06
"""Of the rate, in the first draws and in each later shard. The second fills a shard's sample."""
_MOST_SHARDS, _MOST_STARTS = 64, 96


def bluntness(found: Sensitivity) -> float:
    """The furthest reach of an interval, over the largest sensitivity."""
    reach = max(each.high - each.value for each in found.sources.values())
    return reach / max(abs(each.value) for each in found.sources.values())


@dataclass(frozen=True, kw_only=True, eq=False)
class Sharp(Aim):
    is_first_planned: ClassVar[bool] = True
    first: Held
    """From the settings `start`, and checked against the other techniques."""
    start: Any
    by: str
    precision: float

    @abstractmethod
    def held(self, settings: Any, earlier: Earlier) -> Held: ...

    def needed(self, settings: Any, earlier: Earlier) -> float:
        held, (p,) = self.held(settings, earlier), earlier.targets
        found = Sensitivity(system=earlier.system, p=p, by=self.by, held=held)
        return (bluntness(found) / self.precision) ** 2


class SharpFromChains(Sharp):
    def held(self, settings: SplittingSettings, earlier: Earlier) -> Held:
        more = split_failures(earlier.get("rates", Splitting), earlier.targets[0])
        if settings == self.start or not more:
            return self.first
        return more._replace(problems=self.first.problems or more.problems)

    def grown(
        self, settings: SplittingSettings, earlier: Earlier, factor: float
    ) -> SplittingSettings:
        return replace(settings, seeds=min(math.ceil(settings.seeds * factor), _MOST_STARTS))


class SharpFromDraws(Sharp):
    """A sum of shards keeps no more failures than one does, so each later shard is read alone."""

    def held(self, settings: SizedDraws, earlier: Earlier) -> Held:
        plan, (p,) = earlier.get("pilot", ImportancePlan), earlier.targets
        later = list(earlier.each("draws", ImportanceShard))[self.start.shards :]
        runs = (drawn_failures(estimate_importance(plan, [shard]), p) for shard in later)
        return _pooled([self.first, *filter(None, runs)])

    def grown(self, settings: SizedDraws, earlier: Earlier, factor: float) -> SizedDraws:
        runs, work = settings.shards - self.start.shards + 1, self.start.spent
        if (draws := earlier.get("weights", Importance)).complete:
            work = settings.spent * draws.parts[0].needed(math.log1p(_FULL_PRECISION))
        for _ in range(runs, min(math.ceil(runs * factor), _MOST_SHARDS)):
            settings = settings.plus(work)
        return settings


def _pooled(runs: Sequence[Held]) -> Held:
    """Runs of draws count by their size. Each is an estimate of the same rate."""

    sizes = np.array([len(run.failures.weights) for run in runs], dtype=np.float64)
    shares = sizes / sizes.sum()
    labels = [np.unique(run.failures.trials, return_inverse=True)[1] for run in runs]
    failures = Failures(
        faults=joined([run.failures.faults for run in runs]),
        weights=np.concatenate(
            [
                run.failures.weights / run.failures.weights.sum() * run.rate.value * share
                for run, share in zip(runs, shares, strict=True)
            ]
        ),
        trials=np.concatenate([own * len(runs) + k for k, own in enumerate(labels)]),
    )
    value, low, high = np.array([(r.rate.value, r.rate.low, r.rate.high) for r in runs]).T * shares
    total = float(value.sum())
    rate = Estimate(total, total - math.hypot(*(value - low)), total + math.hypot(*(high - value)))
    return Held(failures, rate, runs[0].technique, max((run.problems for run in runs), key=bool))

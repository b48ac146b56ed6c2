"""The workflow's sampling stages: a pilot that makes a plan, and the shards that follow it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from failfast.core import Counts
from failfast.sampling._design import Budget
from failfast.sampling._planner import Planner, Progress
from failfast.sampling._settings import MAX_SHOTS, SamplingSettings
from failfast.sampling._shots import Quota, take
from failfast.tasks import Runner

_MOST_SHARDS = 30
"""With no other limit, rounds end after the work of this many shards. A judgement: about five
modelled minutes at the default effort."""


@dataclass(frozen=True, kw_only=True)
class SamplingPlan:
    quotas: tuple[Quota, ...]
    """The shots of each shard."""
    pilot: Counts
    """The pilot's own counts. Shard 0 carries them into the merge."""
    progress: Progress
    """Once one shard is done."""


@dataclass(frozen=True, kw_only=True)
class Continued(SamplingSettings):
    """One round of several. The first is a pilot, and each later one adds to the counts so far."""

    targets: tuple[float, ...]
    limit: Budget
    seconds: float | None
    """The time on the clock for all rounds."""
    counts: Counts | None = None
    progress: Progress | None = None
    growth: float = 0.0
    """This round's work, over that of all before it."""
    planned_at: float = 0.0

    @classmethod
    def begun(
        cls, settings: SamplingSettings, targets: tuple[float, ...], seconds: float | None
    ) -> Self:
        limit = shard_budget(settings)
        if settings.shots is None:
            limit = Budget(MAX_SHOTS, in_shots=False) if seconds else limit * _MOST_SHARDS
        own = vars(replace(settings, shards=1))
        return cls(**own, targets=targets, limit=limit, seconds=seconds)


def shard_budget(settings: SamplingSettings) -> Budget:
    return Budget(settings.shots or settings.effort, in_shots=settings.shots is not None)


def plan_sampling(
    runner: Runner, settings: SamplingSettings, targets: tuple[float, ...], seed: int
) -> SamplingPlan:
    """Run the pilot and plan one shard. The number of shards plays no part."""
    targets = settings.targets if isinstance(settings, Continued) else targets
    planner, budget = Planner.of(runner, settings, targets, seed), shard_budget(settings)
    quotas: tuple[Quota, ...] = ()
    if not isinstance(settings, Continued):
        planner.pilot(budget)
        quotas = planner.quotas(budget, budget, settings.rates)
    elif settings.counts is not None and settings.progress:
        planner.resume(settings.counts, settings.progress)
        quotas = planner.further(settings.growth, settings.limit)
    else:
        planner.begin(settings.limit, settings.seconds)
    return SamplingPlan(quotas=quotas, pilot=planner.counts, progress=planner.progress(quotas))


def sample_once(
    runner: Runner, settings: SamplingSettings, targets: Sequence[float], seed: int
) -> Counts:
    """A pilot and what it plans, within the work of one shard."""
    planner, budget = Planner.of(runner, settings, targets, seed), shard_budget(settings)
    planner.pilot(budget)
    planner.finish(budget)
    return planner.counts


def sample_shard(runner: Runner, plan: SamplingPlan, seed: int, index: int) -> Counts:
    counts = take(runner, plan.quotas, seed, f"sample shard {index}")
    return counts + plan.pilot if index == 0 else counts

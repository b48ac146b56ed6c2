"""The workflow's sampling stages: a pilot that makes a plan, and the shards that follow it."""

from dataclasses import dataclass

from failfast.core import Counts
from failfast.sampling._design import Budget
from failfast.sampling._planner import Planner
from failfast.sampling._settings import PRECISION_SHARDS, SamplingSettings
from failfast.sampling._shots import Quota, take
from failfast.tasks import Runner


@dataclass(frozen=True, kw_only=True)
class SamplingPlan:
    quotas: tuple[Quota, ...]
    """The shots of each shard."""
    pilot: Counts
    """The pilot's own counts. Shard 0 carries them into the merge."""


def shard_budget(settings: SamplingSettings) -> Budget:
    return Budget(settings.shots or settings.effort, in_shots=settings.shots is not None)


def precision_limit(settings: SamplingSettings) -> Budget:
    return shard_budget(settings) * PRECISION_SHARDS


def plan_sampling(
    runner: Runner, settings: SamplingSettings, targets: tuple[float, ...], seed: int
) -> SamplingPlan:
    """Run the pilot and plan one shard. The number of shards plays no part."""
    planner, budget = Planner.of(runner, settings, targets, seed), shard_budget(settings)
    if settings.precision is None:
        planner.pilot(budget)
    else:
        planner.refine(precision_limit(settings))
    return SamplingPlan(quotas=planner.quotas(budget, budget, settings.rates), pilot=planner.counts)


def sample_shard(runner: Runner, plan: SamplingPlan, seed: int, index: int) -> Counts:
    counts = take(runner, plan.quotas, seed, f"sample shard {index}")
    return counts + plan.pilot if index == 0 else counts

"""A shard: a fixed amount of drawing at every error rate."""

from dataclasses import dataclass, replace

from failfast.importance._draws import Drawn, Quota, draw_for
from failfast.importance._plan import ImportancePlan
from failfast.tasks import Runner


@dataclass(frozen=True, eq=False)
class ImportanceShard:
    parts: tuple[Drawn, ...]
    """One for each tuning of the plan."""


def expected_decodes(plan: ImportancePlan, work: float) -> float:
    calls = 0.0
    for tuning, share in zip(plan.tunings, plan.shares, strict=True):
        calls += share * (1 - tuning.rest_share) * tuning.trial_decodes / tuning.trial_seconds
        calls += share * tuning.rest_share * tuning.rest_decodes / tuning.rest_seconds
    return work * calls


def affordable(plan: ImportancePlan, work: float, calls: int) -> float:
    """So much work, or what four fifths of these calls pay for."""
    expected = expected_decodes(plan, work)
    return work * min(0.8 * max(calls, 0) / expected, 1) if expected else work


def run_shard(runner: Runner, plan: ImportancePlan, quota: Quota) -> ImportanceShard:
    parts = []
    for tuning, share in zip(plan.tunings, plan.shares, strict=True):
        own = replace(quota, work=quota.work * share)
        work = own.work - own.work * tuning.rest_share
        drawn = draw_for(runner, tuning, own, work, uncut=tuning.serves_every_cut)
        parts.append(tuning.measure_rest(runner, own.after(drawn), drawn))
        quota = quota.after(parts[-1])
    return ImportanceShard(tuple(parts))

"""Sampling as stages: a pilot, the shards that follow its plan, and their sum."""

from dataclasses import replace

from failfast.sampling._settings import SamplingSettings
from failfast.tasks import Earlier, Inputs, Pool, Stage, Technique, scaled_jobs, shrunk, without

_LEAST_SHOTS, _LEAST_EFFORT = 1000, 10.0
"""The smallest shard that `scale` makes. A judgement: a smaller job costs little more than its
start-up, and may end with nothing to show."""
_FAILING = 0.01
"""For forecasts only: a typical shot is costed as if this fraction failed. A judgement."""
_PILOT_SHARE = 0.45
"""A quarter of a shard for enumeration, and a fifth for samples: see `Planner.pilot`."""


def _plan(settings: SamplingSettings, inputs: Inputs) -> object:
    """Run a pilot, and choose the weights and physical error rates to sample."""
    from failfast.sampling._stages import plan_sampling

    return plan_sampling(inputs.runner, settings, inputs.targets, inputs.seed)


def _shard(settings: SamplingSettings, inputs: Inputs, index: int) -> object:
    """Sample one fixed quota of shots."""
    from failfast.sampling._stages import SamplingPlan, sample_shard

    return sample_shard(inputs.runner, inputs.get("plan", SamplingPlan), inputs.seed, index)


def _counts(settings: SamplingSettings, inputs: Inputs) -> object:
    """Add up the shards."""
    from failfast.core import Counts, total_counts

    return total_counts(inputs.each("shard", Counts))


def _shard_work(settings: SamplingSettings, earlier: Earlier, index: int = 0) -> float:
    if not settings.shots:
        return settings.effort
    from failfast.sampling._stages import SamplingPlan

    # The plan knows how many shots fail, and those can take a decoder a hundred times as long.
    if (plan := earlier.optional("plan", SamplingPlan)) and plan.quotas:
        shots = sum(quota.shots for quota in plan.quotas)
        return settings.shots * sum(quota.seconds for quota in plan.quotas) / shots
    system = earlier.system
    weight = system.faults * system.fault_probability(system.p_ref)
    return settings.shots * float(earlier.shot_cost.seconds(weight, _FAILING))


def _plan_work(settings: SamplingSettings, earlier: Earlier) -> float:
    return _PILOT_SHARE * _shard_work(settings, earlier)


def _scaled(settings: SamplingSettings, scale: float) -> SamplingSettings:
    shards, rest = scaled_jobs(settings.shards, scale)
    shots = settings.shots and shrunk(settings.shots, rest, _LEAST_SHOTS)
    effort = shrunk(settings.effort, rest, _LEAST_EFFORT)
    return replace(settings, shards=shards, shots=shots, effort=effort)


def _merged(pool: Pool) -> dict[str, object]:
    from failfast.core import total_counts

    return {"counts": total_counts(pool.by_plan("counts"))}


SAMPLING = Technique(
    name="sampling",
    section="Direct and fixed-weight sampling, on which the fit depends",
    settings=SamplingSettings,
    stages=(
        Stage(
            name="plan",
            rule="plan_sampling",
            needs=("system",),
            run=_plan,
            identity=lambda settings, request: (request, without(settings, "shards")),
            work=_plan_work,
            decodes=True,
        ),
        Stage(
            name="shard",
            rule="sample_shard",
            needs=("system", "plan"),
            run=_shard,
            shape=lambda settings: (settings.shards,),
            work=_shard_work,
            decodes=True,
        ),
        Stage(
            name="counts",
            rule="merge_counts",
            needs=("shard",),
            run=_counts,
            provides="counts",
            gives="failfast.core:Counts",
        ),
    ),
    targets={"sample": ("shard", "counts")},
    scaled=_scaled,
    merged=_merged,
    surveys=True,
    spans_rates=True,
    pilot={"shards": 1, "effort": 0.5},
)

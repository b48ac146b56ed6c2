"""Importance sampling as stages: a pilot, shards of independent draws, and the rates from them."""

from dataclasses import replace

from failfast.importance._evidence import evidence, options, signs
from failfast.importance._settings import PILOT_SETS, PILOT_SIZES, SEARCH_STALLS, ImportanceSettings
from failfast.tasks import Earlier, Inputs, Pool, Stage, Technique, scaled_jobs, shrunk, without

_LEAST_EFFORT = 0.1
_PILOT_SECONDS, _COLUMN_SECONDS = 0.1, 3e-5
"""The pilot at one error rate, measured on rs3-circuit to rs21-circuit."""
_PILOT_RATES = 10
"""A shard is shared among the error rates. Among more than these, the first round's draws would be
too few to size the next, and would cost a small part of what their tuning does."""
_TABLES_MB = 1500


def _plan(settings: ImportanceSettings, inputs: Inputs) -> object:
    """Choose how failures are drawn, and tune that at each error rate."""
    from failfast.importance._plan import plan_importance

    draws = settings.pilot_draws(len(inputs.targets))
    return plan_importance(inputs.runner, inputs.targets, settings, inputs.seed, draws)


def _shard(settings: ImportanceSettings, inputs: Inputs, index: int) -> object:
    """Draw one quota of failures at every error rate."""
    from failfast.importance._draws import Quota
    from failfast.importance._plan import ImportancePlan
    from failfast.importance._shards import affordable, run_shard

    plan, work = inputs.get("pilot", ImportancePlan), settings.work(index)
    if (calls := settings.calls(index)) is not None:
        work = affordable(plan, work, calls := calls - plan.decodes)
    quota = Quota(work=work, seed=inputs.seed, index=index, max_decodes=calls)
    return run_shard(inputs.runner, plan, quota)


def _rates(settings: ImportanceSettings, inputs: Inputs) -> object:
    """Add up the weights of all shards."""
    from failfast.importance._plan import ImportancePlan
    from failfast.importance._result import estimate_importance
    from failfast.importance._shards import ImportanceShard

    plan = inputs.get("pilot", ImportancePlan)
    return estimate_importance(plan, inputs.each("draws", ImportanceShard))


def _plan_work(settings: ImportanceSettings, earlier: Earlier) -> float:
    stall = earlier.shot_cost.stall
    tuning = len(earlier.targets) * (_PILOT_SECONDS + _COLUMN_SECONDS * earlier.system.columns)
    growing = PILOT_SETS * PILOT_SIZES * earlier.shot_cost.graded * settings.grows_sets
    return (
        tuning
        + len(earlier.targets) * growing
        + SEARCH_STALLS * stall * settings.lists_stalls(stall)
    )


def _scaled(settings: ImportanceSettings, scale: float) -> ImportanceSettings:
    """Shards grow along the row, so the effort of each is scaled and their number only falls."""
    shards, _ = scaled_jobs(settings.shards, min(scale, 1))
    whole, fewer = (sum(map(settings.work, range(n))) for n in (settings.shards, shards))
    effort = shrunk(settings.effort, scale * whole / fewer, _LEAST_EFFORT)
    return replace(settings, shards=shards, effort=effort)


def _widened(settings: ImportanceSettings, rates: int) -> ImportanceSettings:
    return settings.grown(rates / _PILOT_RATES) if rates > _PILOT_RATES else settings


def _merged(pool: Pool) -> dict[str, object]:
    from failfast.importance._result import pooled_importance

    results = pool.by_plan("weights")
    return {"importance": pooled_importance(results) if results else None}


IMPORTANCE = Technique(
    name="importance",
    title="importance sampling",
    section="Importance sampling",
    settings=ImportanceSettings,
    stages=(
        Stage(
            name="pilot",
            rule="tune_draws",
            needs=("system",),
            run=_plan,
            identity=lambda settings, request: (request, without(settings, "shards", "sizes")),
            work=_plan_work,
            memory_mb=_TABLES_MB,
            decodes=True,
        ),
        Stage(
            name="draws",
            rule="draw_failures",
            needs=("system", "pilot"),
            run=_shard,
            shape=lambda settings: (settings.shards,),
            work=lambda settings, earlier, index: settings.work(index),
            memory_mb=_TABLES_MB,
            decodes=True,
        ),
        Stage(
            name="weights",
            rule="merge_draws",
            needs=("pilot", "draws"),
            run=_rates,
            provides="importance",
            gives="failfast.importance:Importance",
        ),
    ),
    targets={"importance": ("draws", "weights")},
    scaled=_scaled,
    merged=_merged,
    pilot={"effort": 0.1},
    widened=_widened,
    evidence=evidence,
    place=4,
    floor="importance sampling",
    signs=signs,
    options=options,
)

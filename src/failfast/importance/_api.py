"""Importance sampling in one call."""

import math
from collections.abc import Sequence

from failfast.core import InputError
from failfast.importance._draws import Quota
from failfast.importance._plan import PILOT_DRAWS, ImportancePlan, plan_importance
from failfast.importance._result import Importance, estimate_importance
from failfast.importance._settings import STALL_SEARCH_CALLS, ImportanceSettings
from failfast.importance._shards import ImportanceShard, expected_decodes, run_shard
from failfast.tasks import DEFAULT_MAX_WORK, Declined, Runner, check_precision, grow

_FIRST_WORK = 0.1
"""In modelled core-seconds."""
_PATIENCE, _FEW = 30.0, 3
"""Draws that are worth fewer failures after this much work would not reach the default precision
within the limit, so they are given up."""
_LEAST_DECODES = 100
"""For each error rate."""


def run_importance(
    runner: Runner,
    targets: Sequence[float],
    precision: float,
    max_decodes: int | None,
    chain_length: int | None,
    seed: int,
    stalls: bool | None = None,
) -> Importance:
    few = max_decodes is not None and max_decodes < 2 * STALL_SEARCH_CALLS
    settings = ImportanceSettings(chain_length=chain_length, stalls=False if few else stalls)
    check_precision(precision)
    plan = _plan(runner, list(dict.fromkeys(targets)), settings, max_decodes, seed)
    result, spent, shards = estimate_importance(plan, []), 0.0, list[ImportanceShard]()

    def add(wanted: float) -> bool:
        nonlocal result, spent
        affordable, before = _affordable(plan, result, max_decodes), result.decodes
        if (work := min(wanted, DEFAULT_MAX_WORK - spent, affordable)) <= 0:
            return False
        left = None if max_decodes is None else max_decodes - before
        quota = Quota(work=work, seed=seed, index=len(shards), max_decodes=left)
        shards.append(run_shard(runner, plan, quota))
        result, spent = estimate_importance(plan, shards), spent + work
        return work < affordable or result.decodes > before

    if add(_FIRST_WORK):
        grow(lambda more: add(more * spent), lambda: _needed(result, precision, spent))
    return result


def _needed(result: Importance, precision: float, spent: float) -> float:
    young = spent < _PATIENCE
    hopeful = (
        part
        for part in result.parts
        if (not part.stays_a_floor if part.two_parts else young or part.effective >= _FEW)
    )
    return max((part.needed(math.log1p(precision)) for part in hopeful), default=0)


def _plan(
    runner: Runner,
    targets: Sequence[float],
    settings: ImportanceSettings,
    max_decodes: int | None,
    seed: int,
) -> ImportancePlan:
    if not targets:
        raise InputError("give at least one physical error rate")
    draws = PILOT_DRAWS
    if max_decodes is not None:
        if max_decodes < (least := _LEAST_DECODES * len(targets)):
            raise InputError(f"{max_decodes} decoder calls are too few: allow at least {least}")
        # A pilot makes up to three calls for each of its draws.
        draws = min(draws, max_decodes // (8 * len(targets)))
    try:
        return plan_importance(runner, targets, settings, seed, draws)
    except Declined as reason:
        raise InputError(
            f"importance sampling cannot serve {runner.system.name}: {reason}"
        ) from None


def _affordable(plan: ImportancePlan, result: Importance, max_decodes: int | None) -> float:
    """The work that four fifths of the calls that are left pay for, until a twentieth is left."""
    if max_decodes is None or not (calls := expected_decodes(plan, 1.0)):
        return math.inf
    left = max_decodes - result.decodes
    return 0.8 * left / calls if left > max_decodes / 20 else 0.0

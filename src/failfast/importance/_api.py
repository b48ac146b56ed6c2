"""Importance sampling in one call."""

import math
from collections.abc import Sequence

from failfast.core import InputError
from failfast.importance._plan import PILOT_DRAWS, ImportancePlan, plan_importance
from failfast.importance._result import Importance, estimate_importance
from failfast.importance._settings import ImportanceSettings
from failfast.importance._shards import ImportanceShard, Quota, expected_decodes, run_shard
from failfast.importance._stall_search import MOST_CALLS
from failfast.tasks import Declined, Runner

_FIRST_WORK, _MOST_WORK = 0.1, 1800.0
"""In modelled core-seconds. The limit is that of `analyze`."""
_PATIENCE, _FEW = 30.0, 3
"""Draws that are worth fewer failures after this much work would not reach the default precision
within the limit, so they are given up."""
_MARGIN, _MOST_GROWTH, _CLEARLY = 1.3, 8.0, 0.25
"""As in `analyze`, the size of the last round is set from those before it, with a margin, since
stopping at the first narrow interval would favour runs that scatter little. A round that nobody
planned must be narrower by half."""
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
    few = max_decodes is not None and max_decodes < 2 * MOST_CALLS
    settings = ImportanceSettings(chain_length=chain_length, stalls=False if few else stalls)
    if not 0 < precision < math.inf:
        raise InputError(f"the precision must be a positive number, not {precision:g}")
    plan = _plan(runner, list(dict.fromkeys(targets)), settings, max_decodes, seed)
    result, spent = estimate_importance(plan, []), 0.0
    work, planned, shards = _FIRST_WORK, False, list[ImportanceShard]()
    while (work := min(work, _MOST_WORK - spent, _affordable(plan, result, max_decodes))) > 0:
        left = None if max_decodes is None else max_decodes - result.decodes
        quota = Quota(work=work, seed=seed, index=len(shards), max_decodes=left)
        shards.append(run_shard(runner, plan, quota))
        before, result, spent = result, estimate_importance(plan, shards), spent + work
        if work == _affordable(plan, before, max_decodes) and result.decodes == before.decodes:
            break
        young = spent < _PATIENCE
        hopeful = [
            part
            for part in result.parts
            if (not part.stays_a_floor if part.two_parts else young or part.effective >= _FEW)
        ]
        factor = max((part.needed(math.log1p(precision)) for part in hopeful), default=0)
        if factor <= (1 if planned else _CLEARLY):
            break
        planned = _MARGIN * factor <= _MOST_GROWTH
        work = spent * (min(max(_MARGIN * factor, _MARGIN), _MOST_GROWTH) - 1)
    return result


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

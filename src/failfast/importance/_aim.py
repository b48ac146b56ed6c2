"""Drawing until the draws' own intervals are narrow, be they estimates or floors."""

import math
from dataclasses import dataclass, replace
from typing import Self

from failfast.core import InputError
from failfast.importance._plan import ImportancePlan
from failfast.importance._result import Importance
from failfast.importance._settings import PILOT_DRAWS, STALL_SEARCH_CALLS, ImportanceSettings
from failfast.importance._shards import affordable, expected_decodes
from failfast.tasks import Aim, Earlier

_FIRST_WORK = 0.1
"""In modelled core-seconds."""
_PATIENCE, _FEW = 30.0, 3
"""Draws that are worth fewer failures after this much work would not reach the default precision
within the limit, so they are given up."""
_LEAST_DECODES = 100
"""For each error rate."""


@dataclass(frozen=True, kw_only=True)
class SizedDraws(ImportanceSettings):
    """Each round is one shard, of just the size that it needs."""

    max_decodes: int | None = None
    sizes: tuple[tuple[float, int], ...] = ((_FIRST_WORK, 0),)
    """The work of each shard, and the calls that the shards before it have made."""

    @classmethod
    def within(
        cls, max_decodes: int | None, chain_length: int | None, stalls: bool | None = None
    ) -> Self:
        if max_decodes is not None and max_decodes < 2 * STALL_SEARCH_CALLS:
            stalls = False
        return cls(shards=1, max_decodes=max_decodes, chain_length=chain_length, stalls=stalls)

    @property
    def spent(self) -> float:
        return sum(work for work, _ in self.sizes)

    def work(self, shard: int) -> float:
        return self.sizes[shard][0]

    def calls(self, shard: int) -> int | None:
        return self.max_decodes and self.max_decodes - self.sizes[shard][1]

    def pilot_draws(self, rates: int) -> int:
        if self.max_decodes is None:
            return PILOT_DRAWS
        if self.max_decodes < (least := _LEAST_DECODES * rates):
            raise InputError(
                f"{self.max_decodes} decoder calls are too few: allow at least {least}"
            )
        # A pilot makes up to three calls for each of its draws.
        return min(PILOT_DRAWS, self.max_decodes // (8 * rates))

    def plus(self, work: float, calls: int = 0) -> Self:
        return replace(self, shards=self.shards + 1, sizes=(*self.sizes, (work, calls)))


@dataclass(frozen=True, kw_only=True)
class NarrowDraws(Aim):
    precision: float

    def needed(self, settings: SizedDraws, earlier: Earlier) -> float:
        result = earlier.optional("weights", Importance)
        young = settings.spent < _PATIENCE
        hopeful = (
            part
            for part in (result.parts if result else ())
            if (not part.stays_a_floor if part.two_parts else young or part.effective >= _FEW)
        )
        return max((part.needed(math.log1p(self.precision)) for part in hopeful), default=0)

    def grown(self, settings: SizedDraws, earlier: Earlier, factor: float) -> SizedDraws:
        """Under a limit on calls, it ends when a twentieth is left or a shard could make none."""
        plan, result = earlier.get("pilot", ImportancePlan), earlier.get("weights", Importance)
        work, made = (factor - 1) * settings.spent, result.decodes - plan.decodes
        if (most := settings.max_decodes) and expected_decodes(plan, 1.0):
            left = most - result.decodes
            is_stuck = made == settings.sizes[-1][1] and affordable(plan, work, left) < work
            if left <= most / 20 or (is_stuck and settings.shards > 1):
                return settings
            work = affordable(plan, work, left)
        return settings.plus(work, made)

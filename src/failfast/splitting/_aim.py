"""Running chains that scatter once more, and longer."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from failfast.splitting._chain import Chain
from failfast.splitting._diagnostics import scatters_too_much
from failfast.splitting._estimator import estimate_splitting
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._result import Splitting
from failfast.splitting._settings import SplittingSettings
from failfast.tasks import Aim, Earlier

_SETTLED_SPREAD = 0.55
"""Twelve starts whose true spread is above the limit of 1.1 show one this small in 1 run of 150."""
_MOST_LENGTHENING = 4
"""A judgement of what a user who named no limit will wait for."""


@dataclass(frozen=True, kw_only=True)
class SettledChains(Aim):
    is_first_planned: ClassVar[bool] = True

    def needed(self, settings: SplittingSettings, earlier: Earlier) -> float:
        found = earlier.optional("rates", Splitting)
        if not found or settings.max_decodes or settings.moves == "flip":
            return 0
        spread, factor = _lengthening(found)
        # Longer chains that would be rejected before they began are not run.
        is_vain = math.isfinite(spread) and scatters_too_much(spread / factor**0.5, found.seeds)
        return 0 if spread <= _SETTLED_SPREAD or is_vain else factor

    def grown(
        self, settings: SplittingSettings, earlier: Earlier, factor: float
    ) -> SplittingSettings:
        plan, found = earlier.get("ladder", SplittingPlan), earlier.get("rates", Splitting)
        return replace(settings, max_decodes=round(_lengthening(found)[1] * plan.effort))


def settled_chains(first: Earlier, second: Earlier | None = None) -> Splitting:
    """If there were two rounds, the first only judges the second. To keep a run because its own
    starts agreed would select those that lack a rare large value."""
    found = first.get("rates", Splitting)
    if second is None:
        return found
    spread, factor = _lengthening(found)
    plan, chains = second.get("ladder", SplittingPlan), second.each("chain", Chain)
    longer = estimate_splitting(plan, chains, spread / factor**0.5)
    return replace(longer, decodes=found.decodes + longer.decodes)


def _lengthening(found: Splitting) -> tuple[float, float]:
    """The widest spread between the starts, and the factor on the chains' length for it."""
    spread = max(map(found.spread, found.targets))
    return spread, min(max((spread / _SETTLED_SPREAD) ** 2, 2), _MOST_LENGTHENING)

"""What the chains show at one physical error rate, and how more or longer ones would narrow it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from failfast.core import MOST_JOBS
from failfast.splitting._settings import DEFAULT_DECODES, MAX_DECODES, SplittingSettings
from failfast.tasks import (
    LARGE,
    RARE,
    RESTART,
    UNTRIED,
    Evidence,
    Found,
    Option,
    Standing,
)

if TYPE_CHECKING:
    from failfast.splitting._result import Splitting

_ERRORS = 2.4
"""An interval reaches so many standard errors."""
_LEAST_GROWTH = 1.15
_HARD_FAILURES = 10.0
"""Splitting needs about this many times its usual effort where failures are rare or large."""


def split_kind(splitting: "Splitting", p: float = math.nan) -> str:
    """Of its rate at a target, or else of the whole run."""
    return "estimate" if splitting.has_converged_at(p) else "unconverged"


def evidence(found: Found, p: float) -> Iterator[Evidence]:
    if (chains := found.part("splitting")) and chains.covers(p):
        yield Evidence("splitting", chains.rate(p), split_kind(chains, p), chains.discard_rate(p))


def options(settings: SplittingSettings, now: Standing) -> Iterator[Option]:
    from failfast.sampling import mean_faults
    from failfast.splitting._diagnostics import needs_longer_chains
    from failfast.splitting._effort import VARIANCE, usual_root
    from failfast.splitting._guide import hoped_gain
    from failfast.splitting._intervals import next_growth
    from failfast.splitting._plan import SplittingPlan

    own, seeds, most = now.of("splitting"), settings.seeds, MOST_JOBS // settings.repeats
    if own and not needs_longer_chains(chains := now.found.part("splitting")):
        yield Option(
            technique="splitting",
            evidence="splitting",
            settings=lambda _, by: replace(settings, seeds=min(math.ceil(seeds * by), most)),
            factor=next_growth(chains.log_rates(now.p), own.reach, now.width),
            least=_LEAST_GROWTH,
            done=1,
            planned=True,
        )
        return
    if "splitting" not in now.waiting:
        plan = now.earlier.optional("ladder", SplittingPlan)
        longer = RESTART * (
            settings.max_decodes or (plan.whole_effort if plan else DEFAULT_DECODES)
        )
        settings = replace(settings, max_decodes=min(longer, MAX_DECODES))
    rate = now.answer.numbers.value or now.sampled_floor or now.answer.rate.high
    root = usual_root(math.log(rate) if rate > 0 else 0)
    calls = seeds * settings.repeats * (settings.max_decodes or DEFAULT_DECODES)
    # However wide an interval may be, the populations are sized for a variance of their own.
    inverse_variance = max((_ERRORS / now.width) ** 2, seeds / VARIANCE)
    guess = max(root**2 * inverse_variance / calls, UNTRIED)
    earlier = now.earlier
    if not (own or settings.guide or earlier.has_screen):
        guess /= hoped_gain(earlier.system, earlier.shot_cost, mean_faults(earlier.system, now.p))
    yield Option(
        technique="splitting",
        evidence="splitting",
        settings=lambda *_: settings,
        handicap=guess * _HARD_FAILURES if now.signs & {RARE, LARGE} else guess,
    )

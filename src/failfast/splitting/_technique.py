"""Splitting as stages: the ladder, the L × M chains, and the estimate from them."""

from dataclasses import replace

from failfast.splitting._evidence import evidence, options
from failfast.splitting._settings import DEFAULT_DECODES, SCREEN, SplittingSettings
from failfast.tasks import Earlier, Inputs, Pool, Stage, Technique, scaled_jobs, shrunk, without

_LEAST_DECODES = 400
"""The fewest calls that `scale` leaves a chain. A judgement: with fewer, a job costs little more
than its start-up, and may end with nothing to show."""
_FEW_STARTS, _FEWEST_STARTS = 6, 3
"""`scale` keeps the first number of starts while it can shorten the chains, and never goes below
the second. Both are judgements."""
_PLAN_SHARE, _MOVE_SECONDS = 1.5, 1e-5
"""For forecasts: the plan's work over a chain's, and the moves between two calls of the decoder."""
_TYPICAL_START = 3
"""p0 over `p_ref`, as it comes out for the catalog's circuits; a guess until there is a plan."""


def _ladder(settings: SplittingSettings, inputs: Inputs) -> object:
    """Choose the starting p and the ladder, and sample the logical error rate there."""
    from failfast.splitting._planning import plan_splitting
    from failfast.weakspots import WeakSpots

    found = inputs.optional("weak_spots", WeakSpots)
    cores = found.sets if found else None
    return plan_splitting(inputs.runner, settings, inputs.targets, inputs.seed, cores)


def _chain(settings: SplittingSettings, inputs: Inputs, start: int, repeat: int) -> object:
    """Run one of the L × M chains down and up the ladder."""
    from failfast.splitting._plan import SplittingPlan
    from failfast.splitting._stages import run_chains

    plan = inputs.get("ladder", SplittingPlan)
    (chain,) = run_chains(inputs.runner, plan, inputs.seed, start, [repeat])
    return chain


def _rates(settings: SplittingSettings, inputs: Inputs) -> object:
    """Estimate rates and diagnostics from all chains."""
    from failfast.splitting._chain import Chain
    from failfast.splitting._estimator import estimate_splitting
    from failfast.splitting._plan import SplittingPlan

    chains = tuple(inputs.each("chain", Chain))
    return estimate_splitting(inputs.get("ladder", SplittingPlan), chains)


def _chain_work(settings: SplittingSettings, earlier: Earlier, *position: int) -> float:
    from failfast.splitting._guide import SLOW, Guide
    from failfast.splitting._plan import SplittingPlan

    if plan := earlier.optional("ladder", SplittingPlan):
        # The plan at hand may be that of shorter chains.
        return plan.whole_seconds * (settings.max_decodes or plan.whole_effort) / plan.whole_effort
    system, may_screen = earlier.system, settings.screen and settings.moves == "mixed"
    weight = system.faults * (settings.start or _TYPICAL_START * system.p_ref) / system.divisor / 2
    call = Guide("", earlier.shot_cost).seconds(system, weight)
    if may_screen and earlier.has_screen:
        call = min(call, max(Guide(SCREEN, earlier.shot_cost).seconds(system, weight), SLOW))
    return (settings.max_decodes or DEFAULT_DECODES) * (call + _MOVE_SECONDS)


def _scaled(settings: SplittingSettings, scale: float) -> SplittingSettings:
    """Scale down the repeats first, then the starts, then the calls, then the starts again."""
    repeats, rest = scaled_jobs(settings.repeats, min(scale, 1))
    starts, rest = scaled_jobs(settings.seeds, rest * max(scale, 1), _FEW_STARTS)
    if rest >= 1:
        return replace(settings, seeds=starts, repeats=repeats)
    whole = settings.max_decodes or DEFAULT_DECODES
    decodes = shrunk(whole, rest, _LEAST_DECODES)
    starts, _ = scaled_jobs(starts, min(round(whole * rest) / decodes, 1), _FEWEST_STARTS)
    return replace(settings, seeds=starts, repeats=repeats, max_decodes=decodes)


def _merged(pool: Pool) -> dict[str, object]:
    """Only chains on one ladder combine, so the ladder with the most of them is kept."""
    if len(found := pool.by_plan("rates")) > 1:
        count = f"{found[0].chains} of {sum(each.chains for each in found)}"
        pool.note(f"Splitting uses {count} chains: the others ran on another ladder.")
    return {"splitting": found[0]} if found else {}


SPLITTING = Technique(
    name="splitting",
    section="Multi-seeded splitting",
    settings=SplittingSettings,
    stages=(
        Stage(
            name="ladder",
            rule="plan_ladder",
            needs=("system", "cost", "weak_spots"),
            run=_ladder,
            identity=lambda settings, request: (request, without(settings, "seeds", "repeats")),
            work=lambda settings, earlier: _PLAN_SHARE * _chain_work(settings, earlier),
            decodes=True,
        ),
        Stage(
            name="chain",
            rule="run_chain",
            needs=("system", "ladder"),
            run=_chain,
            shape=lambda settings: (settings.seeds, settings.repeats),
            work=_chain_work,
            parallel=False,
            decodes=True,
        ),
        Stage(
            name="rates",
            rule="merge_chains",
            needs=("ladder", "chain"),
            run=_rates,
            provides="splitting",
            gives="failfast.splitting:Splitting",
        ),
    ),
    targets={"split": ("chain", "rates")},
    scaled=_scaled,
    merged=_merged,
    waits=True,
    spans_rates=True,
    evidence=evidence,
    place=3,
    options=options,
    pilot={"seeds": 8, "targets_only": True},
)

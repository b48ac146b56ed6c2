"""From chains to rates: all levels combine into one failure spectrum for each start."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from failfast.core import Floats, InputError, log_binomial
from failfast.importance import Failures, joined
from failfast.splitting._bennett import bennett_chain
from failfast.splitting._chain import Chain, Snapshot, confirming_starts, lightest_of, widened
from failfast.splitting._diagnostics import NO_INTERVAL, check_overlap, mixing, problems
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._result import Level, Splitting

_LIGHTEST = 24
"""How many of the lightest failing sets a result keeps as examples. No estimate depends on it."""


def estimate_splitting(
    plan: SplittingPlan, chains: Iterable[Chain], pilot_spread: float | None = None
) -> Splitting:
    """Estimates and diagnostics from any of the plan's chains, in any order.

    `pilot_spread` is the spread between starts that other, independent chains lead one to expect.
    """
    distinct = {(chain.start_index, chain.repeat): chain for chain in chains}
    if not distinct:
        raise InputError("there are no chains to estimate from")
    width = max(chain.log_mass.shape[1] for chain in distinct.values())
    runs = [
        replace(
            chain,
            log_mass=widened(chain.log_mass, width, -np.inf),
            log_confirmed=widened(chain.log_confirmed, width, -np.inf),
        )
        for _, chain in sorted(distinct.items())
    ]
    starts = {chain.start_index: chain.start for chain in runs}
    sampled = sum(starts.values(), plan.screened or plan.direct)
    log_start = math.log(sampled.errors / sampled.shots)
    runs = [_in_units_of(run, plan.log_start - log_start) for run in runs]
    by_start = [[run for run in runs if run.start_index == index] for index in starts]
    walked = failing = np.array([_log_mean([run.log_mass for run in own]) for own in by_start])
    if plan.screened:
        failing = np.array([_log_mean([run.log_confirmed for run in own]) for own in by_start])
    calls = sum(int(run.decodes.sum()) + run.checked for run in runs)
    result = Splitting(
        faults=plan.faults,
        divisor=plan.divisor,
        moves=plan.moves,
        seeds=len(starts),
        chains=len(runs),
        targets=plan.targets,
        direct=plan.direct if plan.screened else sampled,
        screened=sampled if plan.screened else None,
        log_spectra=_log_spectra(plan, walked, failing) + log_start,
        log_factors=_log_factors(plan, by_start, walked + log_start),
        kept=plan.kept,
        held=_held(plan, runs),
        widest_spread=NO_INTERVAL if plan.moves == "mixed" else math.inf,
        lightest=lightest_of([*(run.lightest for run in runs), plan.lightest], _LIGHTEST),
        decodes=plan.decodes + sum(start.kept for start in starts.values()) + calls,
    )
    result = replace(result, levels=_levels(plan, runs, result, log_start))
    result = replace(result, overlap=tuple(check_overlap(result, point) for point in plan.overlap))
    return replace(result, problems=tuple(problems(result, runs, pilot_spread)))


def _held(plan: SplittingPlan, runs: list[Chain]) -> tuple[tuple[float, Failures], ...]:
    found: dict[float, list[tuple[int, Snapshot]]] = {p: [] for p in plan.targets}
    for run in runs:
        for each in run.held:
            found[each.p].append((run.start_index, each))
    return tuple((p, _pooled(found[p])) for p in plan.targets)


def _pooled(found: list[tuple[int, Snapshot]]) -> Failures:
    sets = joined([each.sets for _, each in found])
    logs = np.concatenate([np.zeros(0), *(each.log_weights for _, each in found)])
    starts = np.repeat([start for start, _ in found], [len(each.sets) for _, each in found])
    weights = np.exp(logs - logs.max(initial=-np.inf))
    return Failures(faults=sets, weights=weights, trials=starts.astype(np.int64))


def _real_levels(plan: SplittingPlan) -> list[int]:
    """All but those above the highest p that the noise allows."""
    return [k for k, p in enumerate(plan.ladder) if p <= (plan.course.real_up_to or p)]


def _log_factors(plan: SplittingPlan, by_start: list[list[Chain]], log_mass: Floats) -> Floats:
    """See `Splitting.log_factors`."""
    if not plan.course.in_view:
        return np.asarray(logsumexp(log_mass, axis=2))[:, _real_levels(plan)]
    factors = np.zeros((len(by_start), len(plan.ladder)))
    for row, own in zip(factors, by_start if plan.reweighed else (), strict=False):
        view, real = _log_mean([run.log_reweighed for run in own]).T
        # Under a screen, a start may have met no failure of the decoder at some levels.
        if (met := np.flatnonzero(np.isfinite(view))).size:
            row[:] = np.interp(np.arange(len(row)), met, real[met] - view[met])
    return factors


def _in_units_of(run: Chain, log_ratio: float) -> Chain:
    """Drawn mass is absolute, and was divided by the plan's P(p0) and not by the pooled one."""
    shift = np.log1p(run.drawn_shares * math.expm1(log_ratio))[:, None]
    held = tuple(replace(x, log_weights=x.log_weights + log_ratio * x.drawn) for x in run.held)
    return replace(
        run, log_mass=run.log_mass + shift, log_confirmed=run.log_confirmed + shift, held=held
    )


def _log_mean(tables: list[Floats]) -> Floats:
    return np.asarray(logsumexp(tables, axis=0) - math.log(len(tables)))


def _log_spectra(plan: SplittingPlan, walked: Floats, failing: Floats) -> Floats:
    """ln f(w) / P(p0) for each start, by the multiple histogram method (WHAM).

    Level l gives the estimate mass_l(w) / B_l(w), and counts in proportion to B_l(w) / P_l, how
    often it should meet that weight. All starts use the same P_l, so each one's estimate stays
    linear in its own masses, and their mean unbiased. The two masses differ only under a screen.
    """
    if not plan.course.in_view:
        return np.zeros((len(walked), 0))
    log_ratios = logsumexp(_log_mean(list(walked)), axis=1, keepdims=True)
    q = np.array(plan.ladder)[:, None] / plan.divisor
    log_b = log_binomial(plan.faults, q, np.arange(walked.shape[2]))
    return np.asarray(
        logsumexp(failing - log_ratios, axis=1) - logsumexp(log_b - log_ratios, axis=0)
    )


def _levels(
    plan: SplittingPlan, runs: list[Chain], result: Splitting, log_start: float
) -> tuple[Level, ...]:
    histograms = np.array([run.histograms for run in runs])
    log_ratios = np.array([run.log_ratios for run in runs])
    ratios = np.full(log_ratios.shape, math.nan)
    if plan.course.in_view:
        ratios = np.exp([bennett_chain(plan, table) for table in histograms])
    steps = np.array([run.steps for run in runs])
    transitions = np.array([run.transitions for run in runs]) / np.maximum(steps, 1)
    decodes = np.array([run.decodes for run in runs]) / np.maximum(steps, 1)
    classes = np.unique(np.concatenate([run.classes for run in runs]), axis=0)
    levels = []
    for level in _real_levels(plan):
        p = plan.ladder[level]
        rates = math.exp(log_start - result.log_kept(p)[0]) * ratios[:, level]
        # A population's histogram counts by its weight; flip chains all count alike.
        log_shares = log_ratios[:, level] * (plan.moves != "flip")
        shares = np.exp(log_shares - logsumexp(log_shares))
        r_hat, ess = mixing(histograms[:, level], shares)
        histogram = shares @ histograms[:, level]
        deviation = float(rates.std(ddof=1)) if len(runs) > 1 else math.nan
        starts = result.seeds
        if plan.screened:
            ess = deviation = math.nan
            starts = confirming_starts(runs, [level])
            # Of the screen's failures, a share that depends on the weight are the decoder's.
            log_b = log_binomial(plan.faults, p / plan.divisor, np.arange(len(histogram)))
            log_walked = log_start + _log_mean(list(log_ratios[:, level]))
            passing = np.exp(_log_mean(list(result.log_spectra)) + log_b - log_walked)
            rates, histogram = rates * passing.sum(), passing / (passing.sum() or 1)
        levels.append(
            Level(
                p=p,
                bennett_mean=float(rates.mean()),
                bennett_deviation=deviation,
                histogram=histogram,
                steps=steps[:, level],
                transition_rates=transitions[:, level],
                decode_rates=decodes[:, level],
                r_hat=r_hat,
                ess=ess,
                seeds=starts,
                drawn_share=float(shares @ [run.drawn_shares[level] for run in runs]),
                sectors=int(np.count_nonzero(classes[:, 0] == level)),
            )
        )
    return tuple(levels)

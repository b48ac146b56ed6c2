"""From chains to rates, and to one failure spectrum for each start."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from failfast.core import Floats, InputError, Point, log_binomial
from failfast.importance import Failures
from failfast.splitting._chain import Chain, lightest_of, widened
from failfast.splitting._diagnostics import NO_INTERVAL, check_overlap, mixing, problems
from failfast.splitting._intervals import spread_of
from failfast.splitting._plan import SplittingPlan
from failfast.splitting._population import Population
from failfast.splitting._result import Level, Splitting

_LIGHTEST = 24
"""How many of the lightest failing sets a result keeps as examples. No estimate depends on it."""


def estimate_splitting(plan: SplittingPlan, chains: Iterable[Chain]) -> Splitting:
    """Estimates and diagnostics from any of the plan's chains, in any order."""
    chains = list(chains)
    found = _of_one_ladder(plan, chains)
    if not plan.lower:
        return found
    lower = estimate_splitting(plan.lower, [chain.lower for chain in chains if chain.lower])
    return replace(
        found,
        targets=found.targets + lower.targets,
        log_spectra=found.log_spectra[:, :0],
        log_levels=np.hstack([found.log_levels, lower.log_levels]),
        kept=lower.kept + found.kept,
        levels=found.levels + lower.levels,
        gaps=((lower.levels[0].p, found.levels[-1].p), *lower.gaps),
        overlap=(),
        lightest=lightest_of([found.lightest, lower.lightest], _LIGHTEST),
        decodes=found.decodes + lower.decodes,
        problems=tuple(dict.fromkeys(found.problems + lower.problems)),
        sound=tuple(p for each in (found, lower) for p in each.targets if each.has_converged_at(p)),
        held=found.held + lower.held,
    )


def _of_one_ladder(plan: SplittingPlan, chains: list[Chain]) -> Splitting:
    distinct = {(chain.start_index, chain.repeat): chain for chain in chains}
    if not distinct:
        raise InputError("there are no chains to estimate from")
    width = max(chain.log_mass.shape[1] for chain in distinct.values())
    starts = {chain.start_index: chain.start for _, chain in sorted(distinct.items())}
    sampled = sum(starts.values(), plan.direct)
    log_start = math.log(sampled.errors / sampled.shots) if plan.moves == "flip" else 0.0
    runs = [
        replace(
            chain,
            log_mass=widened(chain.log_mass, width, -np.inf) + log_start,
            log_rates=chain.log_rates + log_start,
        )
        for _, chain in sorted(distinct.items())
    ]
    by_start = [[run for run in runs if run.start_index == index] for index in starts]
    log_rates = np.array([_log_mean([run.log_rates for run in own]) for own in by_start])
    # A level between the targets says nothing if no start has met a failure there.
    met = np.isfinite(log_rates).any(axis=0)
    levels = [k for k in plan.levels if met[k] or plan.reported[k] in plan.stops]
    calls = sum(int(run.decodes.sum()) + run.checked for run in runs)
    result = Splitting(
        faults=plan.faults,
        divisor=plan.divisor,
        moves=plan.moves,
        seeds=len(starts),
        chains=len(runs),
        targets=plan.targets,
        direct=Point(p=plan.start) if plan.guide else sampled,
        guide=plan.guide,
        screened=sampled if plan.guide else None,
        log_spectra=_log_spectra(plan, by_start),
        log_levels=log_rates[:, levels],
        kept=plan.kept,
        held=tuple((p, _held(p, runs)) for p in dict.fromkeys(plan.targets)),
        widest_spread=NO_INTERVAL if plan.moves == "mixed" else math.inf,
        lightest=lightest_of([*(run.lightest for run in runs), plan.lightest], _LIGHTEST),
        decodes=plan.decodes + sum(start.kept for start in starts.values()) + calls,
    )
    result = replace(result, levels=tuple(_level(plan, runs, result, k) for k in levels))
    result = replace(result, overlap=tuple(check_overlap(result, point) for point in plan.overlap))
    if not (found := tuple(problems(result, runs))):
        return result
    # Each target descends from those above it.
    sound = itertools.takewhile(
        lambda p: not any(problems(replace(result, targets=(p,)), runs)),
        sorted(plan.targets, reverse=True),
    )
    return replace(result, problems=found, sound=tuple(sound))


def _held(p: float, runs: list[Chain]) -> Failures:
    found = [(run.start_index, sets) for run in runs for at, sets in run.held if at == p]
    pooled = Population.joined([sets for _, sets in found])
    starts = np.repeat([start for start, _ in found], [len(sets) for _, sets in found])
    return Failures(faults=pooled.sets, weights=pooled.shares, trials=starts.astype(np.int64))


def _log_mean(tables: list[Floats]) -> Floats:
    return np.asarray(logsumexp(tables, axis=0) - math.log(len(tables)))


def _log_spectra(plan: SplittingPlan, by_start: list[list[Chain]]) -> Floats:
    """ln f(w) for each start, by the multiple histogram method (WHAM).

    Level l gives the estimate mass_l(w) / B_l(w), and counts in proportion to B_l(w) / P_l, how
    often it should meet that weight. All starts use the same P_l, so each one's estimate is
    linear in its own masses.
    """
    masses = np.array([_log_mean([run.log_mass for run in own]) for own in by_start])
    log_rates = logsumexp(_log_mean(list(masses)), axis=1, keepdims=True)
    used = np.isfinite(log_rates[:, 0]) & np.array(plan.viewed)
    if not used.any():
        return np.zeros((len(masses), 0))
    q = np.array(plan.reported)[used, None] / plan.divisor
    log_b = log_binomial(plan.faults, q, np.arange(masses.shape[2])) - log_rates[used]
    return np.asarray(
        logsumexp(masses[:, used] - log_rates[used], axis=1) - logsumexp(log_b, axis=0)
    )


def _level(plan: SplittingPlan, runs: list[Chain], result: Splitting, level: int) -> Level:
    p = plan.reported[level]
    logs = np.array([run.log_rates[level] for run in runs])
    met = [run for run, log_rate in zip(runs, logs, strict=True) if log_rate > -np.inf]
    # A population's histogram counts by its weight; flip chains all count alike.
    shares = softmax(logs[logs > -np.inf] * (plan.moves != "flip")) if met else np.zeros(0)
    histograms = np.array([run.histograms[level] for run in met]).reshape(
        len(met), -1 if met else 1
    )
    r_hat, ess = mixing(histograms, shares)
    if plan.moves == "flip":
        logs = np.array([run.log_ratios[level] for run in runs])
    rates = np.exp(logs - result.log_kept(p)[0])
    steps = np.array([run.steps[level] for run in runs])
    guided = np.array([run.log_guided[level] for run in runs])
    classes = np.concatenate([run.classes[run.classes[:, 0] == level, 1] for run in runs])
    # The repeats of a start share its failures at p0, and are taken to favour the same ones.
    roots = shares * np.sqrt([run.kinship[level] for run in met])
    kinship = float(np.square(np.bincount([run.start_index for run in met], roots)).sum())
    return Level(
        p=p,
        bennett_mean=float(rates.mean()),
        bennett_deviation=float(rates.std(ddof=1)) if len(runs) > 1 else math.nan,
        histogram=shares @ histograms,
        steps=steps,
        transition_rates=np.array([run.transitions[level] for run in runs]) / np.maximum(steps, 1),
        decode_rates=np.array([run.decodes[level] for run in runs]) / np.maximum(steps, 1),
        r_hat=r_hat,
        ess=ess,
        seeds=len({run.start_index for run in met}),
        drawn_share=float(shares @ [run.drawn[level] for run in met]),
        ancestors=1 / kinship if kinship else math.nan,
        variance=max(kinship - float(shares @ shares) / plan.fewest_walkers, 0),
        heaviest=float((shares * [run.heaviest[level] for run in met]).max(initial=0)),
        grain=float((shares * [run.grain[level] for run in met]).max(initial=0)),
        guide_spread=spread_of(guided) if plan.guide else None,
        sectors=len(np.unique(classes)),
    )

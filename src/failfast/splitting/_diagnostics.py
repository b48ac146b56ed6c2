"""Checks on the chains. Each failure says what to raise."""

import math
import sys
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from failfast.core import Estimate, Floats, Point, binomial_above, binomial_up_to, log_binomial
from failfast.splitting._chain import Chain
from failfast.splitting._crossing import MOST_TRIES
from failfast.splitting._result import Overlap, Splitting

MIN_STARTS = 4
"""With fewer, the spread between starts says too little. This limit and those below are
judgements: tighter ones would reject more good runs, and looser ones pass more bad ones."""
MAX_FACTOR = 3.0
"""How far an end of the interval may be from the estimate."""
MAX_SPREAD = 1.1
"""The largest standard deviation of the starts' ln P. It is just above the scatter of 1 for which
`mean_estimate` states its error."""
NO_INTERVAL = 2.0
"""Beyond this, log-normal theory puts half of the mean into values that 40 starts show once."""
MAX_R_HAT = 1.2
"""The largest Gelman–Rubin ratio; 1.2 is a customary limit."""
MAX_SHARE, MIN_ANCESTORS = 0.25, 4
"""The most of a rate that one set may carry, and the fewest failures at p0 that it may rest on."""
_MOSTLY_DRAWN = 0.9
"""The share of a rate that descends from draws, above which the way there no longer matters."""
_MORE_STARTS = "Raise seeds"
_OVERLAP_TAIL = 0.005
"""Samples contradict the chains if their count is less likely than this."""
_LEAST_VARIANCE = 0.25
"""Added to the variance within chains, since at low p nearly all failures have one weight. It is
the variance of an even split between two neighbouring weights."""


def mixing(histograms: Floats, shares: Floats) -> tuple[float, float]:
    """R-hat and the effective sample size, for the weight at one level, from each chain's row."""
    count = len(histograms)
    if count < 2:
        return math.nan, math.nan
    weights = np.arange(histograms.shape[1])
    means = histograms @ weights
    within = float(shares @ np.sum(histograms * (weights - means[:, None]) ** 2, axis=1))
    squares = (means - shares @ means) ** 2 * count / (count - 1)
    between, error = float(shares @ squares), float(shares**2 @ squares)
    ess = (within + between) / error if error > 1e-12 else math.nan
    return math.sqrt(1 + between / (within + _LEAST_VARIANCE)), ess


def check_overlap(result: Splitting, sampled: Point) -> Overlap:
    """They disagree if the count is unlikely for every f(w) in the chains' interval."""
    weight = sampled.weight or 0
    predicted = result.fraction(weight)
    if 2 * np.isfinite(result.log_spectra[:, weight : weight + 1]).sum() <= result.seeds:
        predicted = Estimate(predicted.value, 0.0, _ceiling(result, weight))
    agrees = _is_likely(sampled.errors, sampled.shots, predicted)
    return Overlap(weight=weight, sampled=sampled, predicted=predicted, agrees=agrees)


def _is_likely(errors: int, shots: int, predicted: Estimate) -> bool:
    too_many = binomial_above(errors - 1, shots, predicted.high)
    too_few = binomial_up_to(errors, shots, predicted.low)
    return bool(min(too_many, too_few) > _OVERLAP_TAIL)


def _ceiling(result: Splitting, weight: int) -> float:
    """The most that f(w) can be, at a weight that few chains saw, if their rates are right."""
    log_ceilings = [
        math.log(max(result.own_rate(level.p).high, sys.float_info.min))
        - float(log_binomial(result.faults, level.p / result.divisor, weight))
        for level in result.levels
    ]
    return math.exp(min(*log_ceilings, 0))


def needs_longer_chains(result: Splitting) -> bool:
    """Whether a check failed that more chains of the same length would not mend."""
    return any(_MORE_STARTS not in problem for problem in result.problems)


def problems(result: Splitting, chains: list[Chain]) -> Iterator[str]:
    longer = "Raise max_decodes."
    if result.moves == "flip":
        longer = "Raise chain_length, or use the default moves."
    elif result.guide:
        longer = "Raise max_decodes, or use no guide."
    if result.seeds < MIN_STARTS:
        yield f"too few starts to judge the chains. {_MORE_STARTS} to {MIN_STARTS} or more."
    else:
        yield from _disagreements(result, longer)
    for check in result.overlap:
        if not check.agrees:
            yield (
                f"at weight {check.weight} the chains give f = {check.predicted}, but "
                f"{check.sampled.errors} of {check.sampled.shots} other samples failed. {longer}"
            )
    if any(chain.cut_short for chain in chains):
        yield (
            f"some sets had not crossed back after {MOST_TRIES:,} tries, so the rate reads low. "
            + ("Use another guide, or none." if result.guide else "Raise max_decodes.")
        )
    if result.moves == "flip" and result.kept:
        yield "single flips cannot move a fault on a post-selected detector. Use the default moves."
    aim = "met the tolerance" if result.moves == "flip" else "came to the end"
    if starved := sum(chain.starved.any() for chain in chains):
        yield f"{starved} chains ran out of calls before they {aim}. Raise max_decodes."


def _disagreements(result: Splitting, longer: str) -> Iterator[str]:
    """Each check reports only the p at which it does worst."""
    spread, p = max((result.spread(p), p) for p in result.targets)
    # A run that lacks its rare large chains looks tight and reads low. So it is judged by the
    # largest spread that its starts leave likely.
    judged = _upper_limit(spread, result.seeds)
    if spread == math.inf:
        yield f"at p = {p:g} most starts met no failure. {longer}"
    elif spread > result.widest_spread:
        yield (
            f"at p = {p:g} the starts' estimates scatter by a factor of {math.exp(spread):.3g}, "
            f"which is too much for any interval. {longer}"
        )
    elif judged > MAX_SPREAD:
        yield (
            f"at p = {p:g} the starts may scatter by a factor of {math.exp(judged):.3g}, "
            f"so rare ones may carry the mean and the interval may be too low. {longer}"
        )
    factor, p = max((_factor(result, p), p) for p in result.targets)
    if result.guide and (met := np.isfinite(result.log_rates(p)).sum()) < 2:
        yield (
            f"at p = {p:g} the guide led {'one' if met else 'no'} start to a failure of the "
            f"decoder itself. {_MORE_STARTS}, or use no guide."
        )
    elif factor > MAX_FACTOR:
        yield f"at p = {p:g} the interval is wider than a factor of {MAX_FACTOR:g}. {_MORE_STARTS}."
    # The way to the targets ends at the first level that is no higher than the last of them.
    last = next((x.p for x in result.levels if x.p <= min(result.targets) * (1 + 1e-9)), 0)
    way = [level for level in result.levels if level.p >= last]
    lowest = [level for level in way if level.p <= max(result.targets) * (1 + 1e-9)] or way
    if (heavy := max(lowest, key=lambda level: level.heaviest)).heaviest > MAX_SHARE:
        yield (
            f"one set has carried {heavy.heaviest:.0%} of the rate at p = {heavy.p:.3g}, so "
            f"heavier ones may not have been met. {_MORE_STARTS}."
        )
    if level := next((x for x in lowest if x.grain * x.drawn_share > MAX_SHARE), None):
        yield (
            f"too few sets were tried at p = {level.p:.3g} to find failures other than the listed "
            f"weak spots. {longer}"
        )
    if few := next((level for level in lowest if level.ancestors < MIN_ANCESTORS), None):
        yield (
            f"the rate at p = {few.p:.3g} descends from only about {few.ancestors:.0f} failures at "
            f"p0. {_MORE_STARTS}."
        )
    # Where draws carry the rate at every target, the levels on the way there are forgotten.
    forgets = all(result.drawn_share(p) > _MOSTLY_DRAWN for p in result.targets)
    top = max(result.targets) * (1 + 1e-9) if forgets else math.inf
    # Under a guide a start may have a single set at each level, which is no distribution.
    strained = [x for x in way if x.p <= top and x.r_hat > MAX_R_HAT and not result.guide]
    if worst := max(strained, key=lambda level: level.r_hat, default=None):
        yield (
            f"at p = {worst.p:.3g} the chains disagree on the weight of a failure "
            f"(R-hat {worst.r_hat:.2f}, above {MAX_R_HAT}). {longer}"
        )


def _upper_limit(spread: float, starts: int) -> float:
    """At 90% confidence, for a standard deviation that was measured on so many starts."""
    return spread * math.sqrt((starts - 1) / chdtri(starts - 1, 0.9))


def _factor(result: Splitting, p: float) -> float:
    rate = result.own_rate(p)
    return max(rate.high / rate.value, rate.value / rate.low) if rate.low else math.inf

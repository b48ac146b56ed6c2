"""Plain importance sampling: P(p) from the sampled weights alone, with no curve."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np

from failfast.core import (
    Counts,
    Estimate,
    Floats,
    InputError,
    Point,
    binomial_above,
    binomial_up_to,
    log_binomial,
)
from failfast.spectrum._kept import KeptShare, weight_distribution


@dataclass(frozen=True, kw_only=True)
class ImportanceSum:
    """Σ f(w) B_w over the sampled weights, and how much the others could add."""

    sampled: Estimate
    """The sum, with the 95% interval of its counts, widened for the rounding to whole faults."""
    missing: float
    """The most that the other weights can add: their whole probability."""
    missing_if_rising: float
    """The most that they can add if f(w) never falls as w rises, at 97.5% for each weight."""
    bounds: Estimate
    """The sum within an interval that assumes nothing about the other weights."""


def importance_sum(counts: Counts, p: float) -> ImportanceSum:
    """Sum the sampled weights' contributions to P(p), with no curve through them.

    Args:
        counts: Fixed-weight samples. Direct samples play no part.
        p: The physical error rate.

    Returns:
        An object whose `sampled` is the sum per kept shot with its interval, and whose `bounds`
        also allow for the weights that were not sampled. `missing` is the most that those can
        add, and `missing_if_rising` the most if f(w) never falls.

    Examples:
        >>> seen = {3: 12, 5: 110, 8: 560, 12: 1800}
        >>> points = [failfast.Point(weight=w, shots=10_000, errors=n) for w, n in seen.items()]
        >>> counts = failfast.Counts(faults=200, observables=1, divisor=1, points=tuple(points))
        >>> total = failfast.importance_sum(counts, 0.02)
        >>> total.sampled.high < total.bounds.high
        True
    """
    match = counts.match(p)
    q = match.q
    failing = _fractions(counts, lambda point: point.errors, at_zero=0.0)
    if len(failing) == 1:
        raise InputError("importance sampling needs samples at fixed weights")
    total = _weighted(failing, counts.faults, q)
    gaps = _gaps(counts.faults, q, list(failing))
    unseen = float(gaps.sum())
    acceptance = most = least = 1.0
    caps = np.array([*(fraction.high for fraction in failing.values()), 1])[1:]
    if kept := KeptShare.of(counts):
        at, log_b = weight_distribution(counts.faults, q, 1, kept)
        acceptance = float(np.exp(log_b + kept.log(at)).sum())
        # At both extremes the other weights are all kept: none of them fails, or all do.
        seen = _weighted(_fractions(counts, lambda pt: pt.kept, at_zero=1.0), counts.faults, q)
        most, least = min(seen.high + unseen, 1), seen.low + unseen
        # Discards make kept-and-failed fall with weight, so only the plain bound holds.
        caps = np.ones(len(gaps))
    value = total.value / acceptance
    high = min((total.high + unseen) / least, 1.0) if least else 1.0
    sampled = Estimate(value, total.low / acceptance, total.high / acceptance)
    bounds = Estimate(value, min(total.low / most, value), max(high, value))
    kept_least = max(match.at_least(acceptance), 1e-300) if kept else 1.0
    return ImportanceSum(
        sampled=match.widened(sampled, acceptance),
        missing=match.at_most(unseen) / kept_least,
        missing_if_rising=match.at_most(float(gaps @ caps)) / kept_least,
        bounds=match.widened(bounds, acceptance),
    )


def _fractions(
    counts: Counts, tally: Callable[[Point], int], at_zero: float
) -> dict[int, Estimate]:
    """The share of all shots that `tally` counts, by rising weight."""
    known = {0: Estimate(at_zero, at_zero, at_zero)}
    for point in counts.by_weight:
        if point.shots:
            known[point.weight or 0] = Estimate.from_counts(tally(point), point.shots)
    for point in counts.enumerated:
        known[point.weight or 0] = Estimate(*[tally(point) / point.shots] * 3)
    return dict(sorted(known.items()))


def _weighted(fractions: dict[int, Estimate], faults: int, q: float) -> Estimate:
    """Each weight's exact interval, combined in quadrature on either side (Zou and Donner)."""
    value, low, high = np.array([astuple(fraction) for fraction in fractions.values()]).T
    shares = np.exp(log_binomial(faults, q, np.array(list(fractions))))
    total = float(shares @ value)
    below, above = math.hypot(*shares * (value - low)), math.hypot(*shares * (high - value))
    return Estimate(total, max(total - below, 0.0), total + above)


def _gaps(faults: int, q: float, weights: list[int]) -> Floats:
    """The probability of the unsampled weights above each sampled one."""
    after, before = np.array(weights), np.array([*weights[1:], faults + 1]) - 1
    upper = binomial_above(after, faults, q) - binomial_above(before, faults, q)
    lower = binomial_up_to(before, faults, q) - binomial_up_to(after, faults, q)
    return np.asarray(np.where(before > faults * q, upper, lower))

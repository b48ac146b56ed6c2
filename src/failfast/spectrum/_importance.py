"""Plain importance sampling: P(p) from the sampled weights alone, with no curve."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

from failfast._arrays import Floats
from failfast._errors import InputError
from failfast._estimate import Estimate
from failfast.sampling._counts import Counts
from failfast.spectrum._kept import KeptShare, weight_distribution
from failfast.spectrum._transform import log_binomial


@dataclass(frozen=True, kw_only=True)
class ImportanceSum:
    """Σ f(w) B_w over the sampled weights, and how much the others could add."""

    sampled: Estimate
    """The sum, with the 95% interval of its counts."""
    missing: float
    """The most that the other weights can add: their whole probability."""
    missing_if_rising: float
    """The most that they can add if f(w) never falls as w rises, at 97.5% for each weight."""

    @property
    def bounds(self) -> Estimate:
        """The sum within an interval that assumes nothing about the other weights."""
        sampled = self.sampled
        return Estimate(sampled.value, sampled.low, min(sampled.high + self.missing, 1.0))


def importance_sum(counts: Counts, p: float) -> ImportanceSum:
    """The model-free estimate at p, for each kept shot. Direct samples play no part."""
    q = counts.fault_probability(p)
    known = {0: Estimate(0.0, 0.0, 0.0)}
    for point in counts.by_weight:
        if point.shots:
            known[point.weight or 0] = Estimate.from_counts(point.errors, point.shots)
    for point in counts.enumerated:
        known[point.weight or 0] = Estimate(*[point.errors / point.shots] * 3)
    if len(known) == 1:
        raise InputError("importance sampling needs samples at fixed weights")
    weights = np.array(sorted(known))
    value, low, high = np.array([[known[w].value, known[w].low, known[w].high] for w in weights]).T
    acceptance, kept = 1.0, KeptShare.of(counts)
    if kept:
        at, log_b = weight_distribution(counts.faults, q, 1, kept)
        acceptance = float(np.exp(log_b + kept.log(at)).sum())
    shares = np.exp(log_binomial(counts.faults, q, weights)) / acceptance
    # Each weight's exact interval, combined in quadrature on either side (Zou and Donner's MOVER).
    total = float(shares @ value)
    below, above = math.hypot(*shares * (value - low)), math.hypot(*shares * (high - value))
    gaps = _gaps(counts.faults, q, weights.tolist()) / acceptance
    # Discards make kept-and-failed fall with weight, so then only the plain bound holds.
    caps = np.ones(len(gaps)) if kept else np.append(high[1:], 1)
    return ImportanceSum(
        sampled=Estimate(total, max(total - below, 0.0), total + above),
        missing=float(gaps.sum()),
        missing_if_rising=float(gaps @ caps),
    )


def _gaps(faults: int, q: float, weights: list[int]) -> Floats:
    """The probability of the unsampled weights above each sampled one."""
    after, before = np.array(weights), np.array([*weights[1:], faults + 1]) - 1
    upper = binom.sf(after, faults, q) - binom.sf(before, faults, q)
    lower = binom.cdf(before, faults, q) - binom.cdf(after, faults, q)
    return np.asarray(np.where(before > faults * q, upper, lower))

"""The share of fault sets at each weight that post-selection keeps."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from failfast.core import Counts, Floats, Ints, log_binomial
from failfast.spectrum._hazard import NEVER, interpolate
from failfast.spectrum._transform import quadrature

UNEVEN_WEIGHTS = 12
"""Up to about this weight, post-selection can treat odd and even weights very differently. A
judgement: each further weight costs the planner shots."""

_VARIANTS = 200
"""Random versions of the kept share, which carry its error into intervals. Five fall in each 2.5%
tail."""


@dataclass(frozen=True, kw_only=True, eq=False)
class KeptShare:
    """ln a(w), piecewise linear in w: exact if each fault is discarded independently."""

    weights: Floats
    log_share: Floats
    variants: Floats
    """Rows like `log_share` that the counts allow as well."""

    @classmethod
    def of(cls, counts: Counts) -> Self | None:
        """None if nothing was discarded."""
        if not any(point.discards for point in counts.points + counts.enumerated):
            return None
        rng = np.random.default_rng(0)
        rows = {0: np.zeros(1 + _VARIANTS)}
        for point in counts.by_weight:
            if point.weight and point.shots:
                kept, lost = point.kept + 0.5, point.discards + 0.5
                shares = np.append(kept / (kept + lost), rng.beta(kept, lost, _VARIANTS))
                rows[point.weight] = np.log(shares)
        for point in counts.enumerated:
            exact = math.log(point.kept / point.shots) if point.kept else NEVER
            rows[point.weight or 0] = np.full(1 + _VARIANTS, exact)
        top = max(rows)
        if top < counts.faults:
            decay = rows[top] / top if top else _decay_from_direct(counts, rng)
            rows[counts.faults] = decay * counts.faults
        weights = sorted(rows)
        table = np.stack([rows[weight] for weight in weights], axis=1)
        return cls(weights=np.array(weights, dtype=float), log_share=table[0], variants=table[1:])

    def log(self, weights: Ints) -> Floats:
        return interpolate(self.weights, self.log_share, weights.astype(np.float64))

    def log_variants(self, weights: Ints, count: int) -> Floats:
        rows = interpolate(self.weights, self.variants, weights.astype(np.float64))
        return rows[np.arange(count) % len(rows)]


def _decay_from_direct(counts: Counts, rng: np.random.Generator) -> Floats:
    """ln s for a(w) = s^w, under which a shot is kept with probability (1 − q (1 − s))^N."""
    point = max(counts.by_rate, key=lambda pt: min(pt.kept, pt.discards))
    kept, lost = point.kept + 0.5, point.discards + 0.5
    shares = np.append(kept / (kept + lost), rng.beta(kept, lost, _VARIANTS))
    q = counts.match(point.p or 0).q
    return np.asarray(np.log(np.maximum(1 + np.expm1(np.log(shares) / counts.faults) / q, 1e-3)))


def weight_distribution(
    faults: int, q: float, onset: int, kept: KeptShare | None
) -> tuple[Ints, Floats]:
    """Weights and their log probabilities, before post-selection, that matter to kept shots."""
    weights, log_b = quadrature(faults, q, onset)
    if kept is None or weights[0] == 0:
        return weights, log_b
    # Kept shots are lighter than the mean, so the sum moves down to where they are.
    lighter = np.geomspace(1, faults * q, 2000).astype(np.int64)
    terms = log_binomial(faults, q, lighter) + kept.log(lighter)
    likely = lighter[terms > terms.max() - 50]
    first = int(0.98 * likely[0])
    last = min(int(1.02 * likely[-1] + 11 * math.sqrt(likely[-1])) + onset + 24, weights[-1])
    stride = max((last - first) // 4000, 1)
    weights = np.arange(first, last + 1, stride, dtype=np.int64)
    return weights, log_binomial(faults, q, weights) + math.log(stride)


def given_kept(log_b: Floats, log_share: Floats) -> Floats:
    """The log probability of each weight among kept shots."""
    joint = log_b + log_share
    return np.asarray(joint - logsumexp(joint, axis=-1, keepdims=True))

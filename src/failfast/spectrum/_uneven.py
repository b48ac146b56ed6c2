"""Post-selection can keep odd and even weights very differently, which no smooth curve shows."""

import math
from collections.abc import Sequence

import numpy as np

from failfast.core import Counts, Estimate, Floats, Ints
from failfast.spectrum._kept import UNEVEN_WEIGHTS


def skipped_weights(counts: Counts) -> list[int]:
    """The light weights that post-selected samples at fixed weights have left out."""
    taken = _taken(counts)
    if not taken or not any(point.discards for point in counts.points):
        return []
    return [w for w in range(1, min(counts.faults, UNEVEN_WEIGHTS) + 1) if w not in taken]


def with_unsampled(
    rate: Estimate, counts: Counts, weights: Ints, shares: Floats, most: Floats
) -> Estimate:
    """A rate whose interval allows for the weights that were not sampled.

    `shares` are the weights' shares of the rate, and `most` what each adds if all its sets are kept
    and fail. Nothing is assumed of a light weight. A heavy one may be off the curve by as much as
    odd and even weights still differ at the heaviest of the light ones.
    """
    light = np.isin(weights, skipped_weights(counts))
    heavy = (weights > UNEVEN_WEIGHTS) & ~np.isin(weights, _taken(counts))
    factor, share = math.exp(_zigzag(counts)), float(shares[heavy].sum())
    low = rate.low * max(1 - float(shares[light].sum()) - share * (1 - 1 / factor), 0)
    high = rate.high * (1 + share * (factor - 1)) + float(most[light].sum())
    return Estimate(rate.value, low, min(high, 1.0))


def _taken(counts: Counts) -> list[int]:
    return [pt.weight for pt in counts.by_weight + counts.enumerated if pt.weight and pt.shots]


def _zigzag(counts: Counts) -> float:
    """In natural logarithms, of the kept sets or of the failures."""
    points = {pt.weight: pt for pt in counts.by_weight + counts.enumerated if pt.shots}
    last = [points[w] for w in range(UNEVEN_WEIGHTS - 3, UNEVEN_WEIGHTS + 1) if w in points]
    if len(last) < 4:
        return 0.0
    shots, errors = [pt.shots for pt in last], [pt.errors for pt in last]
    # An onset among these weights is a bend, and no zigzag.
    has_begun = any(errors[:2]) and any(errors[2:])
    return max(_swing([pt.kept for pt in last], shots), has_begun * _swing(errors, shots))


def _swing(seen: Sequence[int], shots: Sequence[int]) -> float:
    """How far four fractions alternate, unless chance explains it."""
    counts = np.array(seen, dtype=np.float64) + 0.5
    first, second = np.diff(np.log(counts / np.array(shots, dtype=np.float64)), 2) / 2
    swing = min(abs(first), abs(second)) if first * second < 0 else 0.0
    return float(swing) if swing > 2 * math.sqrt(np.mean(1 / counts)) else 0.0

"""Intervals for a sum of many rare, unequal weights, and the signs that they cannot be trusted."""

import math
from dataclasses import astuple

import numpy as np
from scipy.special import gammaincinv

from failfast.core import CONFIDENCE, Estimate, Floats, ratio_of

_TAIL = (1 - CONFIDENCE) / 2
LEAST_EFFECTIVE = 20
"""Effective failures. With fewer, neither the variance nor the tail can be judged."""
HEAVY_TAIL = 0.7
"""The Pareto index above which importance sampling converges too slowly to be of use, as found by
Vehtari, Simpson, Gelman, Yao and Gabry."""


def gamma_interval(total: float, error: float, largest: float) -> Estimate:
    """Fay and Feuer's interval, from a sum, its standard error and its largest term.

    For equal weights it is the exact Poisson interval. Its upper end allows for one more term as
    large as the largest.
    """
    shape = (total / error) ** 2
    low = total / shape * gammaincinv(shape, _TAIL)
    return Estimate(total, float(low), upper_end(total, error, largest))


def upper_end(total: float, error: float, largest: float) -> float:
    shape = ((total + largest) / math.hypot(error, largest)) ** 2
    return float((total + largest) / shape * gammaincinv(shape, 1 - _TAIL))


def tail_index(largest: Floats, count: int) -> float:
    """Hill's estimate of the Pareto index, from the largest of `count` weights, in falling order.

    Above 1/2 the weights have no variance. Unlike a fitted Pareto law, it is not upset by ties.
    """
    size = int(min(count / 5, 3 * math.sqrt(count), len(largest) - 1))
    return float(np.log(largest[:size] / largest[size]).mean()) if size > 0 else math.nan


def quotient(above: Estimate, below: Estimate) -> Estimate:
    """A ratio that is a probability."""
    if not above.value:
        return Estimate(0.0, 0.0, min(above.high / below.low, 1.0))
    return Estimate(*(min(end, 1.0) for end in astuple(ratio_of(above, below))))

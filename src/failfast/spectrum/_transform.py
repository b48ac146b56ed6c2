"""From a failure spectrum f(w) to the rate P = Σ f(w) C(N, w) q^w (1 − q)^(N − w)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from failfast.core import Floats, Ints, log_binomial

_NEGLIGIBLE = 40.0
"""Terms this far below a sum, in natural logarithms, are lost to rounding: e^−40 is 4e-18."""


def log_transform(log_spectrum: Callable[[Ints], Floats], faults: int, q: float) -> float:
    """ln P for any spectrum, given as a function from weights to ln f(w).

    The sum widens about the mean weight until what is left out could not matter even if f were 1.
    """
    mean = round(faults * q)
    reach = 64 + int(10 * math.sqrt(mean))
    while True:
        weights = np.arange(max(mean - reach, 0), min(mean + reach, faults) + 1, dtype=np.int64)
        log_b = log_binomial(faults, q, weights)
        total = float(logsumexp(log_b + log_spectrum(weights)))
        edges = log_b[[0, -1]][[weights[0] > 0, weights[-1] < faults]]
        if np.all(edges + math.log(faults) + _NEGLIGIBLE < max(total, -1e4)):
            return total
        reach *= 2


def transform(spectrum: ArrayLike, faults: int, q: float) -> float:
    """P for a table of f(0), f(1), ...; weights past its end take its last value."""
    with np.errstate(divide="ignore"):
        table = np.log(np.asarray(spectrum, dtype=np.float64))
    return math.exp(log_transform(lambda w: table[np.minimum(w, len(table) - 1)], faults, q))


def quadrature(faults: int, q: float, onset: int) -> tuple[Ints, Floats]:
    """Weights and their ln B_w that sum a smooth, rising spectrum whose onset is at most `onset`.

    A broad binomial is summed in strides of a quarter of its width, so there are never more than
    a few hundred terms.
    """
    mean, width = faults * q, math.sqrt(faults * q)
    first = max(int(mean - 9 * width), 0)
    stride = max(int(width / 4), 1) if first > onset else 1
    last = min(int(mean + 11 * width) + onset + 24, faults)
    weights = np.arange(first, last + 1, stride, dtype=np.int64)
    return weights, log_binomial(faults, q, weights) + math.log(stride)

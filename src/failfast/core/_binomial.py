"""Binomial coefficients and probabilities as logarithms, accurate for billions of faults."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincc, betaln, gammaln, xlog1py, xlogy

from failfast.core._arrays import Floats, Ints


def log_choose(n: ArrayLike, k: ArrayLike) -> Floats:
    """ln C(n, k), or -inf where k is outside 0..n."""
    n, k = np.asarray(n, dtype=np.float64), np.asarray(k, dtype=np.float64)
    inside = (k >= 0) & (k <= n)
    k = np.where(inside, np.minimum(k, n - k), 0)
    # Stirling's series for n! / (n − k)!: two log-gammas of 1e9 would lose six digits.
    m = np.maximum(n - k, 1)
    falling = xlogy(k, n) - (m + 0.5) * np.log1p(-k / np.maximum(n, 1)) - k
    falling += _stirling_rest(np.maximum(n, 1)) - _stirling_rest(m)
    small = -np.log1p(n) - betaln(n - k + 1, k + 1)
    value = np.where(k == 0, 0.0, np.where(n < 200, small, falling - gammaln(k + 1)))
    return np.where(inside, value, -np.inf)


def _stirling_rest(n: Floats) -> Floats:
    return (1 / 12 - (1 / 360 - 1 / (1260 * n**2)) / n**2) / n


def log_binomial(faults: int | Ints, q: ArrayLike, weights: ArrayLike) -> Floats:
    """ln B_w: the probability that exactly w of the faults occur. Broadcasts q against weights."""
    w, q = np.asarray(weights, dtype=np.float64), np.asarray(q, dtype=np.float64)
    return np.asarray(log_choose(faults, w) + xlogy(w, q) + xlog1py(faults - w, -q))


# Importing scipy.stats for these two would take a second from the start of every job.


def binomial_above(count: ArrayLike, shots: ArrayLike, rate: ArrayLike) -> Floats:
    """The probability of more than `count` successes."""
    k, n = np.asarray(count, dtype=np.float64), np.asarray(shots, dtype=np.float64)
    return np.where(k < 0, 1.0, np.where(k >= n, 0.0, betainc(k + 1, n - k, rate)))


def binomial_up_to(count: ArrayLike, shots: ArrayLike, rate: ArrayLike) -> Floats:
    """The probability of at most `count` successes."""
    k, n = np.asarray(count, dtype=np.float64), np.asarray(shots, dtype=np.float64)
    return np.where(k < 0, 0.0, np.where(k >= n, 1.0, betaincc(k + 1, n - k, rate)))

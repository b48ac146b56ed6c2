"""The mean of a few independent, positive and skewed estimates, with its interval."""

import math

import numpy as np
from scipy.special import stdtrit

from failfast.core import CONFIDENCE, Estimate, Floats
from failfast.tasks import RESTART

_ENOUGH_VALUES, _LAST_GROWTH, _HALFWAY = 16, 2.0, 1.4
"""The last round is planned from so many values, and at most doubles them. A round before it stops
short of the aim by the last factor."""
_MARGIN = 1.1
"""The values so far are most of those at the end, so a small margin on their number is enough."""


def mean_estimate(log_values: Floats, other_variance: float = 0, expected: float = 0) -> Estimate:
    """For unbiased estimates of one probability, given as logarithms.

    Student's interval for the logarithm of the mean. What a small sample lacks is its rare large
    values, so the upper end reaches further: for 12 log-normal values that scatter by a factor of
    e, it is then too low in 4% of samples. `other_variance` is that of the logarithm of a factor
    which all values share. `expected` is a second estimate of the mean's relative variance. It
    counts for half if it is the larger, since values that lack a large one also scatter little.
    """
    count, top = len(log_values), float(log_values.max())
    if top == -math.inf:
        return Estimate(0.0, 0.0, 1.0)
    values = np.exp(log_values - top)
    log_mean = top + math.log(values.mean())
    if np.count_nonzero(values) < 2:
        return Estimate(_probability(log_mean), 0.0, 1.0)
    error = values.std(ddof=1) / values.mean() / math.sqrt(count)
    error = max(error, math.sqrt((error**2 + expected) / 2))
    down, up = (math.hypot(end, 1.96 * math.sqrt(other_variance)) for end in _reaches(error, count))
    return Estimate(*map(_probability, (log_mean, log_mean - down, log_mean + up)))


def spread_of(log_values: Floats) -> float:
    """A value far under the others harms no mean, so it counts as at most e² under their median."""
    if len(log_values) < 2:
        return 0.0
    if (middle := float(np.median(log_values))) == -math.inf:
        return math.inf
    return float(np.maximum(log_values, middle - 2).std(ddof=1))


def next_growth(log_values: Floats, reach: float, width: float) -> float:
    """The factor on the number of such values for the next round, from their interval's reach."""
    count = len(log_values)
    factor = values_needed(log_values, reach, width) / count if math.isfinite(reach) else RESTART
    # A few values say too little of their spread to stake the whole way on it.
    is_last = factor <= _LAST_GROWTH and count >= _ENOUGH_VALUES
    return _MARGIN * factor if is_last else max(factor / _HALFWAY, min(factor, 2))


def values_needed(log_values: Floats, reach: float, width: float) -> float:
    """How many such values would narrow their interval from this reach to this width."""
    values, count = np.exp(log_values - log_values.max()), len(log_values)
    scatter = values.std(ddof=1) / values.mean()

    def up(count: float) -> float:
        return _reaches(scatter / math.sqrt(count), count)[1] if scatter else count**-0.5

    aim, needed = up(count) * width / reach, 2.0
    while up(needed) > aim:
        needed *= 1.02
    return needed


def _reaches(error: float, count: float) -> tuple[float, float]:
    reach = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error
    return reach, reach * (1 + 2 * error)


def _probability(log_value: float) -> float:
    return math.exp(min(log_value, 0))

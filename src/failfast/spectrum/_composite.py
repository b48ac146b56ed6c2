"""The spectrum of two systems side by side."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import logsumexp

from failfast.core import Floats, InputError, Ints, log_choose

Part = tuple[Callable[[Ints], Floats], int]
"""A system's ln f as a function of weights, such as `Fit.log_spectrum`, and its faults N."""


def composite_spectrum(first: Part, second: Part, weights: Iterable[int]) -> Floats:
    """f(w) of two independent systems at the same fault probability, which fails if either does.

    The w faults divide between the two hypergeometrically. Sets that fail in both count once,
    so this is exact where the paper's sum is a union bound.

    Args:
        first: A system's ln f as a function of weights, such as `Fit.log_spectrum`, and its N.
        second: The same for the other system.
        weights: The total numbers of faults.

    Returns:
        An array with f(w) at each weight.

    Examples:
        >>> part = (lambda w: numpy.where(w >= 2, 0.0, -numpy.inf), 3)  # Any 2 of 3 faults fail.
        >>> failfast.composite_spectrum(part, part, [2, 3]).round(2).tolist()
        [0.4, 1.0]
    """
    (log_first, first_faults), (log_second, second_faults) = first, second
    faults = first_faults + second_faults

    def at(weight: int) -> float:
        if not 0 <= weight <= faults:
            raise InputError(f"a weight must be from 0 to {faults}, not {weight}")
        here = np.arange(max(weight - second_faults, 0), min(weight, first_faults) + 1)
        ways = log_choose(first_faults, here) + log_choose(second_faults, weight - here)
        one, other = log_first(here), log_second(weight - here)
        with np.errstate(divide="ignore"):
            either = np.logaddexp(one, other + np.log1p(-np.exp(one)))
        return float(logsumexp(ways + either) - log_choose(faults, weight))

    return np.exp([at(weight) for weight in weights])

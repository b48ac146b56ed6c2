"""Conventions about error rates that every entry point shares."""

import math

from failfast.core._estimate import Estimate


def default_targets(p: float) -> tuple[float, ...]:
    """The physical error rates to report if none are named: p, a tenth and a hundredth of it."""
    return tuple(float(f"{p / 10**k:.12g}") for k in range(3))


def random_guess_rate(observables: int) -> float:
    """a = 1 − 2^(−K): how often a decoder fails that knows nothing."""
    return 1 - math.ldexp(1, -observables)


def per_round(rate: Estimate, rounds: int, ceiling: float) -> Estimate:
    """The rate at which independent rounds would have to fail to give this rate per shot.

    `ceiling` is the rate of a shot that has lost all its information: see `random_guess_rate`.
    """
    import numpy as np

    shares = np.minimum(np.array([rate.value, rate.low, rate.high]) / ceiling, 1 - 1e-16)
    return Estimate(*(-ceiling * np.expm1(np.log1p(-shares) / rounds)).tolist())

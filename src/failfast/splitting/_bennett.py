"""Bennett's acceptance ratios between neighbouring levels, from histograms of weight."""

import numpy as np
from scipy.special import expit

from failfast.core import Floats
from failfast.splitting._plan import SplittingPlan

_ITERATIONS = 3
"""Iterations of Bennett's equation, as in the paper's algorithm."""


def log_likelihood_ratios(plan: SplittingPlan, level: int, other: int, width: int) -> Floats:
    """ln π_other(E) / π_level(E), for each weight of E below `width`."""
    slope = plan.log_odds(plan.ladder[other]) - plan.log_odds(plan.ladder[level])
    empty = plan.log_empty(plan.ladder[other]) - plan.log_empty(plan.ladder[level])
    return slope * np.arange(width, dtype=np.float64) + empty


def bennett_chain(plan: SplittingPlan, histograms: Floats) -> Floats:
    """ln P(p) / P(p0) at each level, given each level's distribution of weights."""
    log_ratios = np.zeros(len(plan.ladder))
    for before, level in plan.itinerary[1:]:
        gain = log_likelihood_ratios(plan, before, level, histograms.shape[1])
        log_c = 0.0
        for _ in range(_ITERATIONS):
            # With g(x) = 1 / (1 + x), g(e^y) is expit(−y).
            forward = histograms[before] @ expit(gain - log_c)
            backward = histograms[level] @ expit(log_c - gain)
            log_c += np.log(forward) - np.log(backward)
        log_ratios[level] = log_ratios[before] + log_c
    return log_ratios

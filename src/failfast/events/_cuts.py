"""The cuts on confidence at which a curve is given."""

import numpy as np

from failfast.core import Floats, Ints

CUTS: Floats = np.arange(2001) / 2
"""In decibels. The halves serve papers that round each gap to a whole number."""


def highest_passed(confidence: Floats, cuts: Floats = CUTS) -> Ints:
    """For each shot, the index of the highest cut that keeps it."""
    return np.maximum(np.searchsorted(cuts, confidence, side="right") - 1, 0)

"""The scale on which spectra are modelled: f = a (1 − e^(−H)), with hazard H and ceiling a."""

import math

import numpy as np
from numpy.typing import ArrayLike

from failfast.core import Floats

NEVER = -1e4
"""ln H below the onset. It is finite so that it can be interpolated; its exponential is zero."""


def log_fraction(log_hazard: Floats, ceiling: float) -> Floats:
    """ln f, accurate however small f is."""
    saturating = np.log(-np.expm1(-np.exp(np.clip(log_hazard, -36, 5))))
    return math.log(ceiling) + np.where(log_hazard < -36, log_hazard, saturating)


def log_hazard_of(fraction: ArrayLike, ceiling: float) -> Floats:
    """ln H. A fraction at or above the ceiling counts as just below it."""
    return np.asarray(np.log(-np.log1p(-np.clip(np.divide(fraction, ceiling), 1e-300, 0.999))))


def interpolate(knots: Floats, values: Floats, at: Floats) -> Floats:
    """Linear interpolation along the last axis of `values`, level beyond the ends."""
    position = np.interp(at, knots, np.arange(len(knots)))
    left = position.astype(np.int64)
    right, part = np.minimum(left + 1, len(knots) - 1), position - left
    return np.asarray(values[..., left] * (1 - part) + values[..., right] * part)

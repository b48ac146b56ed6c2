"""The usual formulas for P(p), fitted to direct samples for comparison."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from failfast.core import Counts, Floats, InputError
from failfast.spectrum._observations import Binomials

_BELOW_THRESHOLD = 0.2
"""Neither formula saturates, so samples that fail more often than this are left out. A
judgement."""


@dataclass(frozen=True, kw_only=True)
class Formula:
    """P(p) = p^exponent · exp(a + b p + c p²). Outside the data it comes with no interval."""

    exponent: float
    coefficients: tuple[float, ...]
    """a, or a, b and c."""
    deviance: float
    degrees_of_freedom: int

    def rate(self, p: ArrayLike) -> Floats:
        p = np.asarray(p, dtype=np.float64)
        log_rate = self.exponent * np.log(p) + polyval(p, self.coefficients)
        return np.asarray(np.exp(np.minimum(log_rate, 0)))


def fit_power_law(counts: Counts, exponent: float | None = None) -> Formula:
    """Fit P = e^a p^exponent to direct samples, for comparison with `fit`.

    Args:
        counts: Samples at two or more values of p. Fixed-weight samples are not used.
        exponent: The exponent, if it is known. Otherwise it is fitted.

    Returns:
        A formula with `rate(p)`, `exponent`, `coefficients` and `deviance`, and no interval.

    Examples:
        >>> seen = {0.001: 10, 0.002: 80, 0.004: 640, 0.008: 5120}
        >>> points = [failfast.Point(p=p, shots=10**6, errors=n) for p, n in seen.items()]
        >>> counts = failfast.Counts(faults=200, observables=1, divisor=1, points=tuple(points))
        >>> round(failfast.fit_power_law(counts).exponent, 2)
        3.0
    """
    return _fit(counts, exponent, terms=1)


def fit_corrected_power_law(counts: Counts, distance: int) -> Formula:
    """Fit P = p^(d/2) exp(a + b p + c p²), after Bravyi and Vargo (arXiv:1308.6270).

    Args:
        counts: Samples at three or more values of p. Fixed-weight samples are not used.
        distance: The distance d.

    Returns:
        A formula with `rate(p)`, `exponent`, `coefficients` and `deviance`, and no interval.

    Examples:
        >>> seen = {0.001: 10, 0.002: 80, 0.004: 640, 0.008: 5120}
        >>> points = [failfast.Point(p=p, shots=10**6, errors=n) for p, n in seen.items()]
        >>> counts = failfast.Counts(faults=200, observables=1, divisor=1, points=tuple(points))
        >>> f"{failfast.fit_corrected_power_law(counts, 6).rate(1e-4):.1e}"
        '1.0e-08'
    """
    return _fit(counts, distance / 2, terms=3)


def _fit(counts: Counts, exponent: float | None, terms: int) -> Formula:
    points = [pt for pt in counts.by_rate if pt.errors < _BELOW_THRESHOLD * pt.kept]
    free = terms + (exponent is None)
    if sum(point.errors > 0 for point in points) < free:
        raise InputError(
            f"this formula needs failures in direct samples at {free} or more error rates "
            f"where P is below {_BELOW_THRESHOLD}"
        )
    p, shots, errors = np.array([(pt.p, pt.kept, pt.errors) for pt in points], dtype=float).T
    data, unit = Binomials(shots=shots, errors=errors), p.max()
    design = np.column_stack([np.vander(p / unit, terms, increasing=True), np.log(p)])[:, :free]
    offset = (exponent or 0) * np.log(p)

    def residuals(row: Floats) -> Floats:
        return data.residuals(np.exp(np.clip(offset + design @ row, -690, -1e-9)))[0]

    root = np.sqrt(errors)
    seen = np.log(np.maximum(errors, 1) / shots) - offset
    start = np.linalg.lstsq(design * root[:, None], seen * root)[0]
    best = scipy.optimize.least_squares(residuals, start, method="lm")
    return Formula(
        exponent=float(best.x[-1]) if exponent is None else exponent,
        coefficients=tuple((best.x[:terms] / unit ** np.arange(terms)).tolist()),
        deviance=2 * float(best.cost),
        degrees_of_freedom=len(points) - free,
    )

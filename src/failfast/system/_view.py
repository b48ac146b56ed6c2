"""The view in whole faults: from probabilities to multiplicities and a divisor."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from failfast.core import Floats, Ints
from failfast.system._law import weights_of

TOLERANCE = 2.5e-3
"""The relative error that rounding may cause in the view's probability of a column. A judgement: a
tighter one needs more faults."""
SECOND_ORDER = 1e-2
"""How far a count of physical faults may miss a probability, through terms of order p². A
judgement: it keeps the paper's convention at the usual values of p."""
MAX_FAULTS = 10**10
"""The most faults that rounding may make. `log_choose` is accurate up to here."""
_USUAL_DIVISORS = (1.0, 3.0, 15.0)
"""Those of bit flips, and of one-qubit and two-qubit depolarizing noise."""
_MOST_COPIES = 200
"""With this many faults in the rarest column, rounding is within the tolerance: 0.5 / 200."""


class Rounding(NamedTuple):
    divisor: float
    multiplicities: Ints
    error: float
    site_size: int = 1


def count_faults(first_order: Floats, weights: Floats, p_ref: float) -> Rounding | None:
    """The paper's convention: an error of probability k·p/b is k faults, with no rounding.

    None if the probabilities have no common divisor, or are so large that the convention misses
    the true ones, given as `weights`.
    """
    distinct = np.unique(first_order)
    units = distinct[0] / np.arange(1, _MOST_COPIES + 1)
    for divisor in _divisors(p_ref, units, first_order.sum()):
        copies = distinct * divisor / p_ref
        if np.all(np.abs(copies - np.rint(copies)) <= np.minimum(1e-4 * copies, 0.05)):
            multiplicities = np.rint(first_order * divisor / p_ref).astype(np.int64)
            error = _errors(multiplicities, p_ref / divisor, weights).max()
            if error <= SECOND_ORDER:
                return Rounding(divisor, multiplicities, float(error))
    return None


def round_probabilities(weights: Floats, p_ref: float) -> Rounding:
    """The coarsest faults that reproduce each probability at `p_ref` to within the tolerance."""
    real, weights = weights, _finite(weights, TOLERANCE)
    distinct = np.unique(weights)
    units = -np.expm1(-2 * distinct[0] / np.arange(1, _MOST_COPIES + 2)) / 2
    for divisor in _divisors(p_ref, units, weights.sum()):
        q = p_ref / divisor
        if _errors(_copies(distinct, q), q, distinct).max() <= TOLERANCE:
            break
    else:
        divisor = float(f"{p_ref * MAX_FAULTS / weights.sum():.2g}")
    multiplicities = _copies(weights, p_ref / divisor)
    errors = _errors(multiplicities, p_ref / divisor, real)
    return Rounding(divisor, multiplicities, float(errors.max()))


def round_cases(probabilities: Floats, site_of: Ints, p_ref: float, off: float) -> Rounding:
    """For the cases of sites, which are already `off` by so much. The loudest sets the size."""
    distinct = np.unique(probabilities)
    units = distinct[0] / np.arange(1, _MOST_COPIES + 2)
    divisors = list(_divisors(p_ref, units, probabilities.sum()))

    def copies(values: Floats, divisor: float) -> Floats:
        return np.maximum(np.rint(values * divisor / p_ref), 1)

    def error(divisor: float) -> float:
        return float(np.abs(copies(distinct, divisor) * p_ref / divisor / distinct - 1).max())

    fitting = (each for most in (1e-5, TOLERANCE) for each in divisors if error(each) <= most)
    divisor = next(fitting, p_ref * MAX_FAULTS / probabilities.sum())
    multiplicities = copies(probabilities, divisor).astype(np.int64)
    size = int(np.bincount(site_of, multiplicities).max())
    per_site = max(float(f"{divisor / size:.12g}"), 2 * p_ref)
    return Rounding(per_site, multiplicities, error(divisor) + off, size)


def view_of(probabilities: Floats, site_of: Ints | None, p: float, tolerance: float) -> Rounding:
    """The fewest faults that give these probabilities at p. A site's padding is given as 0."""
    if site_of is not None:
        return _site_view(probabilities, site_of, p, tolerance)
    weights = _finite(weights_of(probabilities), tolerance)
    distinct = np.unique(weights)
    finest = weights.sum() / MAX_FAULTS
    for unit in [*(u for u in distinct[0] / _splits(tolerance) if u > finest), finest]:
        q = -np.expm1(-2 * unit) / 2
        if _errors(_copies(distinct, q), q, distinct).max() <= tolerance / 2:
            break
    copies = _copies(weights, q)
    return Rounding(p / q, copies, float(_errors(copies, q, weights_of(probabilities)).max()))


def _site_view(probabilities: Floats, site_of: Ints, p: float, tolerance: float) -> Rounding:
    real = probabilities > 0
    # What rounding leaves of a site goes to its padding, or else to its likeliest case.
    order = np.lexsort((np.where(real, probabilities, np.inf), site_of))
    last = order[np.flatnonzero(np.diff(site_of, append=-1))]
    finest = np.bincount(site_of, probabilities).max() * len(last) / MAX_FAULTS
    units = probabilities[real].min() / _splits(tolerance)
    for unit in [*units[units > finest], finest]:
        copies = np.maximum(np.rint(probabilities / unit), 1).astype(np.int64)
        totals = np.bincount(site_of, copies).astype(np.int64)
        size = max(int(totals.max()), 2)
        copies[last] += size - totals
        q = min(size * unit, 0.5)
        error = float(np.abs(copies[real] * q / size / probabilities[real] - 1).max())
        if error <= tolerance:
            break
    return Rounding(p / q, copies, error, size)


def _finite(weights: Floats, tolerance: float) -> Floats:
    """No number of faults is a coin, but enough of them are within the tolerance of one."""
    return np.asarray(np.minimum(weights, -np.log(tolerance / 2) / 2))


def _splits(tolerance: float) -> Floats:
    """Numbers of faults to try for the rarest column. The last is sure to be enough."""
    doublings = np.arange(1, np.log2(2 / tolerance / 60) + 1)
    return np.append(np.arange(1.0, 61), 60 * 2**doublings)


def _divisors(p_ref: float, units: Floats, total: float) -> Iterator[float]:
    """Divisors to try: the usual ones, then those that make a fault as likely as each unit."""
    candidates = list(_USUAL_DIVISORS)
    for unit in units[units * MAX_FAULTS >= total].tolist():
        candidates += [float(f"{p_ref / unit:.{digits}g}") for digits in (3, 12)]
    most = p_ref * MAX_FAULTS / total
    return (divisor for divisor in candidates if 2 * p_ref < divisor <= most)


def _copies(weights: Floats, q: float) -> Ints:
    copies = np.rint(-2 * weights / np.log1p(-2 * q))
    return np.asarray(np.maximum(copies, 1), dtype=np.int64)


def _errors(multiplicities: Ints, q: float, weights: Floats) -> Floats:
    with np.errstate(over="ignore"):
        ratios = np.expm1(multiplicities * np.log1p(-2 * q)) / np.expm1(-2 * weights)
    return np.asarray(np.abs(ratios - 1), dtype=np.float64)

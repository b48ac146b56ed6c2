"""Which of the known failures matters most, and from which p down."""

import math
from dataclasses import dataclass

import numpy as np

from failfast.analysis._floors import failing_sets
from failfast.analysis._result import Result
from failfast.core import Floats, InputError, Ints

_DECADES, _STEPS = 12, 20
"""The takeover is sought over this many decades of p, in so many steps each."""
_STRIDE = 10
"""A first scan takes so many steps at once, since the fit is slow to evaluate."""
_HALF = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Dominant:
    """The known failures of one weight that carry the most of the rate at one p."""

    p: float
    weight: int
    share: float
    """Of the quoted rate. More failures of this weight may exist, so it is a lower bound."""
    example: Ints
    """The columns of the likeliest of them."""
    takes_over: float
    """About the highest p at which the known failures up to this weight are half of the rate. NaN
    if they never are, or if no technique gives the rate there."""


def dominant_failure(result: Result, p: float) -> Dominant | None:
    """None if no failing set is known."""
    sets = failing_sets(result.system, result.weak_spots, result.splitting)
    terms = {w: term for w, term in result._known.log_terms(p).items() if w in sets}
    rate = _quoted_rate(result, p)
    if not terms or not rate > 0:
        return None
    weight = max(terms, key=terms.__getitem__)
    return Dominant(
        p=p,
        weight=weight,
        share=min(math.exp(terms[weight]) / rate, 1.0),
        example=sets[weight][0],
        takes_over=_takeover(result, weight),
    )


def _takeover(result: Result, weight: int) -> float:
    """Scans down from where shots hold this many faults on average."""
    system = result.system
    top = system.divisor * min(weight / system.faults, 0.5)
    grid = np.geomspace(top, top / 10**_DECADES, _DECADES * _STEPS)
    factors = _corrections(result, grid)

    def dominates(index: int) -> bool:
        p = float(grid[index])
        light = sum(math.exp(t) for w, t in result._known.log_terms(p).items() if w <= weight)
        return bool(light >= _HALF * factors[index] * _whole_rate(result, p) > 0)

    if (rough := next(filter(dominates, range(0, len(grid), _STRIDE)), None)) is None:
        return math.nan
    return float(f"{grid[next(filter(dominates, range(max(rough - _STRIDE, 0), rough + 1)))]:.2g}")


def _corrections(result: Result, grid: Floats) -> Floats:
    """The factors that bend the curve through the measured answers, which may lie far from it."""
    measured = [p for p in sorted(result.rates) if result.answer(p).kind == "estimate"]
    anchors = [
        (math.log(p), math.log(rate / curve))
        for p in measured
        if (curve := _whole_rate(result, p)) > 0 and (rate := _quoted_rate(result, p)) > 0
    ]
    if not anchors:
        return np.ones_like(grid)
    places, logs = np.transpose(anchors)
    return np.asarray(np.exp(np.interp(np.log(grid), places, logs)))


def _quoted_rate(result: Result, p: float) -> float:
    """Per shot taken."""
    return result.answer(p).value * (1 - result.discard_rate(p).value)


def _whole_rate(result: Result, p: float) -> float:
    """Per shot taken: from converged chains where they reach, and otherwise from the fit."""
    if (chains := result.splitting) and chains.converged:
        try:
            return chains.rate(p).value * (1 - chains.discard_rate(p))
        except InputError:
            pass
    if not (fit := result.fit):
        return math.nan
    return fit.rate(p).value * (1 - fit.discard_rate(p).value)

"""Which of the known failures matters most, and from which p down."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from failfast.analysis._answer import Answer
from failfast.analysis._findings import Findings
from failfast.analysis._floors import failing_sets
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


def dominant_failures(found: Findings, answers: Sequence[Answer]) -> Iterator[Dominant]:
    """One for each answer with an estimate, unless no failing set is known."""
    sets = failing_sets(found.system, found.seen)
    takeover = functools.cache(functools.partial(_takeover, found, answers))
    for answer in answers:
        terms = {w: term for w, term in found._known.log_terms(answer.p).items() if w in sets}
        if terms and (rate := _quoted_rate(found, answer)) > 0:
            weight = max(terms, key=terms.__getitem__)
            yield Dominant(
                p=answer.p,
                weight=weight,
                share=min(math.exp(terms[weight]) / rate, 1.0),
                example=sets[weight][0],
                takes_over=takeover(weight),
            )


def _takeover(found: Findings, answers: Sequence[Answer], weight: int) -> float:
    """Scans down from where shots hold this many faults on average."""
    system = found.system
    top = min(system.divisor * min(weight / system.faults, 0.5), system.max_p)
    grid = np.geomspace(top, top / 10**_DECADES, _DECADES * _STEPS)
    factors = _corrections(found, answers, grid)

    def dominates(index: int) -> bool:
        p = float(grid[index])
        light = sum(math.exp(t) for w, t in found._known.log_terms(p).items() if w <= weight)
        return bool(light >= _HALF * factors[index] * _whole_rate(found, p) > 0)

    if (rough := next(filter(dominates, range(0, len(grid), _STRIDE)), None)) is None:
        return math.nan
    return float(f"{grid[next(filter(dominates, range(max(rough - _STRIDE, 0), rough + 1)))]:.2g}")


def _corrections(found: Findings, answers: Sequence[Answer], grid: Floats) -> Floats:
    """The factors that bend the curve through the measured answers, which may lie far from it."""
    measured = sorted((each for each in answers if each.kind == "estimate"), key=lambda a: a.p)
    anchors = [
        (math.log(each.p), math.log(rate / curve))
        for each in measured
        if (curve := _whole_rate(found, each.p)) > 0 and (rate := _quoted_rate(found, each)) > 0
    ]
    if not anchors:
        return np.ones_like(grid)
    places, logs = np.transpose(anchors)
    return np.asarray(np.exp(np.interp(np.log(grid), places, logs)))


def _quoted_rate(found: Findings, answer: Answer) -> float:
    """Per shot taken."""
    return answer.numbers.value * (1 - found.discard_rate(answer.p).value)


def _whole_rate(found: Findings, p: float) -> float:
    """Per shot taken: from converged chains where they reach, and otherwise from the fit."""
    if (chains := found.splitting) and chains.converged:
        try:
            return chains.rate(p).value * (1 - chains.discard_rate(p))
        except InputError:
            pass
    if not (fit := found.fit):
        return math.nan
    return fit.rate(p).value * (1 - fit.discard_rate(p).value)

"""Rates and spectra that were measured with no ansatz, by a case that worked to a precision."""

import math

import numpy as np

from failfast.analysis import Answer, Findings, Result
from failfast.core import Counts, Estimate, log_binomial
from failfast.records import Series

_WIDEST = 10
"""A weight is left out if the ends of its interval are further apart than this factor."""
_LEAST_SHARE = 0.02
"""So is one with less of the rate at every p: it is kept only by luck, and then reads high."""
_APART = 1.15


def is_measured(answer: Answer) -> bool:
    """A fit is an estimate only where the weights that carry the rate were themselves sampled."""
    return answer.kind == "estimate"


def measured_rates(result: Result, label: str, lowest: float = 0) -> Series:
    answers = filter(is_measured, (result.answer(p) for p in sorted(result.rates) if p >= lowest))
    return Series.of(label, ((answer.p, answer.numbers, "estimate") for answer in answers))


def measured_fractions(result: Result) -> dict[int, Estimate]:
    """f(w), each from the error rate at which that weight has its largest share of the failures."""
    if not (found := result.findings):
        return {}
    system, shares, best = result.system, dict[int, float](), dict[int, Estimate]()
    for answer in filter(is_measured, map(result.answer, result.rates)):
        if answer.verdict == "disagree":
            continue
        q = system.fault_probability(answer.p)
        for weight, fraction in _fractions(found, answer).items():
            share = fraction.value * _chance(system.faults, q, weight) / answer.value
            if share > shares.get(weight, _LEAST_SHARE):
                shares[weight], best[weight] = share, fraction
    best = {w: each for w, each in best.items() if each.high <= _WIDEST * each.low}
    for point in found.weak_spots.enumerated if found.weak_spots else ():
        if point.weight and point.errors:
            best[point.weight] = Estimate(*[point.errors / point.shots] * 3)
    return dict(sorted(best.items()))


def measured_spectrum(result: Result, label: str) -> Series:
    fractions = thinned(measured_fractions(result))
    return Series.of(label, ((w, f, "estimate") for w, f in fractions.items()))


def thinned(fractions: dict[int, Estimate]) -> dict[int, Estimate]:
    """From the lightest weight, those that stand apart on a log scale."""
    kept: dict[int, Estimate] = {}
    for weight in sorted(fractions):
        if weight >= _APART * max(kept, default=0):
            kept[weight] = fractions[weight]
    return kept


def lightest_met(result: Result, counts: Counts) -> int | None:
    """The fewest faults that any technique, or these samples, saw the decoder fail on."""
    weights = [result.findings.lightest_failure] if result.findings else []
    weights += (point.weight for point in counts.by_weight + counts.enumerated if point.errors)
    return min(filter(None, weights), default=None)


def _fractions(result: Findings, answer: Answer) -> dict[int, Estimate]:
    """From the technique that gave the answer."""
    if answer.technique == "splitting" and result.splitting:
        return dict(result.splitting.spectrum)
    draws = result.importance and result.importance.at(answer.p)
    if answer.technique != "importance" or not draws:
        return {}
    if not (draws.tuning.complete or draws.two_parts):
        return {}
    faults, q = result.system.faults, result.system.fault_probability(answer.p)
    return {w: part.scaled(1 / _chance(faults, q, w)) for w, part in draws.by_weight().items()}


def _chance(faults: int, q: float, weight: int) -> float:
    return max(math.exp(log_binomial(faults, q, np.array([weight]))[0]), 1e-300)

"""What the populations show at the cut, and how more or larger ones would narrow it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from failfast.confidence._settings import MOST_EFFORT, ConfidenceSettings
from failfast.core import MOST_JOBS, Estimate
from failfast.tasks import (
    RARE,
    RESTART,
    UNTRIED,
    Evidence,
    Found,
    Option,
    Standing,
    power_of_restart,
)

if TYPE_CHECKING:
    from failfast.confidence._result import Confidence

NAME = "confidence"
_LEAST_GROWTH = 1.15
_SCATTER, _MOST_POPULATIONS = 0.85, 256
"""Beyond either, the populations start again with more effort."""
_FOR_THE_CURVE = 48
"""With so many populations, no more are added for the sake of the lower cuts."""


def evidence(found: Found, p: float) -> Iterator[Evidence]:
    result: Confidence | None = found.part(NAME)
    if result and (curve := result.at(p)) and curve.reaches(cut := result.min_gap):
        kind = "estimate" if curve.is_sound(cut) else "unconverged"
        yield Evidence(NAME, curve.rate(cut), kind, curve.discard_rate(cut))


def signs(found: Found, p: float, width: float) -> Iterator[str]:
    """Confident mistakes are rare at every weight, and more noise does not make them common."""
    result: Confidence | None = found.part(NAME)
    if result and result.at(p):
        yield RARE


def options(settings: ConfidenceSettings, now: Standing) -> Iterator[Option]:
    from failfast.splitting import next_growth

    result: Confidence | None = now.found.part(NAME)
    if not result or now.p not in result.tried:
        return
    if not (own := now.of(NAME)) or not (curve := result.at(now.p)):
        yield _anew(settings, RESTART, UNTRIED)
        return
    scatter, count = curve.scatter(result.min_gap), settings.populations
    factor = next_growth(curve.log_failed(result.min_gap), own.reach, now.width)
    excess = max((scatter / _SCATTER) ** 2, factor * count / _MOST_POPULATIONS)
    if excess > 1 and settings.effort < MOST_EFFORT:
        growth = power_of_restart(excess, math.ceil)
        yield _anew(settings, growth, max(factor / growth, 1))
        return
    yield _more(settings, factor)


def finish(settings: ConfidenceSettings, now: Standing) -> Iterator[Option]:
    """More populations, until the curve is within a factor of 2 at every lower cut."""
    result: Confidence | None = now.found.part(NAME)
    if not result or not (curve := result.at(now.p)) or now.answer.technique != NAME:
        return
    cuts = filter(curve.reaches, curve.cuts[curve.cuts < result.min_gap].tolist())
    is_done = all(curve.is_sound(cut) and _is_narrow(curve.rate(cut)) for cut in cuts)
    if not is_done and settings.populations < _FOR_THE_CURVE:
        yield _more(settings, 2)


def _is_narrow(rate: Estimate) -> bool:
    return rate.high / 2 <= rate.value <= 2 * rate.low


def _more(settings: ConfidenceSettings, factor: float) -> Option:
    count = settings.populations
    return Option(
        technique=NAME,
        evidence=NAME,
        settings=lambda _, by: replace(settings, populations=min(math.ceil(count * by), MOST_JOBS)),
        factor=factor,
        least=_LEAST_GROWTH,
        done=1,
        planned=True,
    )


def _anew(settings: ConfidenceSettings, growth: int, handicap: float) -> Option:
    larger = ConfidenceSettings(effort=min(settings.effort * growth, MOST_EFFORT))
    return Option(technique=NAME, evidence=NAME, settings=lambda *_: larger, handicap=handicap)

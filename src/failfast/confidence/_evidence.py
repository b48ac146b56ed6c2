"""What the populations show at the cut, and how more or larger ones would narrow it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from failfast.confidence._settings import MOST_EFFORT, ConfidenceSettings
from failfast.core import MOST_JOBS
from failfast.tasks import (
    LEAST_GROWTH,
    MARGIN,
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
_LAST_GROWTH = 4
_SCATTER, _MOST_POPULATIONS = 0.85, 256
"""Beyond either, the populations start again with more effort."""


def evidence(found: Found, p: float) -> Iterator[Evidence]:
    result: Confidence | None = found.part(NAME)
    if result and (curve := result.at(p)) and curve.reaches(cut := result.min_gap):
        kind = "estimate" if curve.is_sound(cut) else "unconverged"
        yield Evidence(NAME, curve.rate(cut), kind, curve.discard_rate(cut))


def options(settings: ConfidenceSettings, now: Standing) -> Iterator[Option]:
    result: Confidence | None = now.found.part(NAME)
    if not result or now.p not in result.tried:
        return
    if not (own := now.of(NAME)) or not (curve := result.at(now.p)):
        yield _anew(settings, RESTART, RESTART * UNTRIED)
        return
    scatter, count = curve.scatter(result.min_gap), settings.populations
    # Student's factor and the skew fall with the number of populations.
    factor = MARGIN * (2.1 * scatter * (1 + now.width) / now.width) ** 2 / count
    factor = max(factor, now.needed(own) if factor < LEAST_GROWTH else 0)
    excess = max((scatter / _SCATTER) ** 2, factor * count / _MOST_POPULATIONS)
    if excess > 1 and settings.effort < MOST_EFFORT:
        growth = power_of_restart(2 * excess, math.ceil)
        yield _anew(settings, growth, max(factor / growth, 1))
        return
    yield Option(
        technique=NAME,
        evidence=NAME,
        settings=lambda _, by: replace(settings, populations=min(math.ceil(count * by), MOST_JOBS)),
        # A few populations say too little of their spread to stake the whole way on it.
        factor=factor / 2 if factor > _LAST_GROWTH else factor,
        least=LEAST_GROWTH,
        done=1,
        handicap=2 if factor > _LAST_GROWTH else 1,
        planned=True,
    )


def _anew(settings: ConfidenceSettings, growth: int, handicap: float) -> Option:
    larger = ConfidenceSettings(effort=min(settings.effort * growth, MOST_EFFORT))
    return Option(technique=NAME, evidence=NAME, settings=lambda *_: larger, handicap=handicap)

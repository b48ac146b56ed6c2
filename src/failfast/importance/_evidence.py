"""What the draws show at one physical error rate, and how more of them would show more."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from failfast.core import Ceiling, Floor
from failfast.importance._settings import ImportanceSettings
from failfast.tasks import (
    LARGE,
    LEAST_GROWTH,
    MARGIN,
    RARE,
    UNTRIED,
    Evidence,
    Found,
    Option,
    Standing,
)

if TYPE_CHECKING:
    from failfast.importance._result import Importance, RateDraws

_FIRST_SHARDS, _ROUNDS = 4, 3.0
"""The shards with which a better proposal starts, and the multiple of that round that a precision
of 0.5 takes, on bb12-circuit."""
_LAST_GROWTH, _SHORT_OF = 3.0, 1.8
"""A few long excursions set the chains' variance, so it is too rough to stake more growth on. A
longer way first stops short by the second factor."""


def drawn_kind(draws: "RateDraws") -> str:
    if not draws.rate.value:
        return "upper bound" if draws.tuning.complete else "unconverged"
    if draws.is_floor:
        return "estimated lower bound"
    return "unconverged" if draws.doubt else "estimate"


def drawn_evidence(importance: "Importance | None", p: float) -> Iterator[Evidence]:
    if not importance or not (draws := importance.at(p)):
        return
    kind, rate, least = drawn_kind(draws), draws.rate, draws.tuning.lower_bound
    if rate.value or (draws.tuning.complete and rate.high < 1):
        yield Evidence(
            "importance",
            draws.conclusion,
            kind,
            draws.discard_rate,
            complete=draws.tuning.complete and rate.value > 0,
            bounded=draws.confirms_itself,
        )
    if rate.value and draws.tuning.complete and draws.upper_bound < 1:
        yield Evidence("importance", Ceiling(draws.upper_bound), "upper bound", draws.discard_rate)
    if not draws.tuning.complete and not draws.is_floor:
        yield Evidence(
            "importance", Floor(draws.covered), "estimated lower bound", draws.discard_rate
        )
    if least:
        yield Evidence("importance", Floor.exact(least), "lower bound")


def evidence(found: Found, p: float) -> Iterator[Evidence]:
    draws = _draws(found, p)
    for each in drawn_evidence(found.part("importance"), p):
        is_outweighed = each.kind == "estimate" and draws and _known_failures_matter(found, draws)
        yield replace(each, kind="unconverged") if is_outweighed else each


def signs(found: Found, p: float, width: float) -> Iterator[str]:
    if not (draws := _draws(found, p)):
        return
    if draws.tuning.larger_efforts or (draws.two_parts and not draws.stays_a_floor):
        yield RARE
    if draws.tuning.complete and draws.is_sized and draws.needed(width) > 1:
        yield LARGE


def options(settings: ImportanceSettings, now: Standing) -> Iterator[Option]:
    if not (draws := _draws(now.found, now.p)):
        return
    if not _known_failures_matter(now.found, draws) and not draws.stays_a_floor:
        factor = MARGIN * draws.needed(now.width)
        short = _SHORT_OF if draws.reading.chains and factor > _LAST_GROWTH else 1
        # Too few draws say little of their own cost, but that of the chains is known.
        unsized = max(UNTRIED, draws.reading.missing_work / factor * bool(draws.reading.hits))
        yield Option(
            technique="importance",
            # More draws can stand in for a second opinion, by ruling out a hidden kind of failure.
            evidence="hidden failures" if draws.could_confirm_itself else "importance",
            settings=lambda _, factor: settings.grown(factor),
            factor=factor / short,
            least=LEAST_GROWTH,
            done=1,
            planned=draws.is_sized and short == 1,
            handicap=short * (1 if draws.is_sized or draws.awaits_chains else unsized),
        )
    for effort in draws.tuning.larger_efforts:
        yield _anew(settings, effort, now.width)


def _anew(settings: ImportanceSettings, effort: float, width: float) -> Option:
    """With enough effort for a better proposal."""
    return Option(
        technique="importance",
        evidence="importance",
        settings=lambda *_: replace(settings, shards=_FIRST_SHARDS, effort=effort),
        handicap=_ROUNDS * max(math.log(1.5) / width, 1) ** 2,
    )


def _draws(found: Found, p: float) -> "RateDraws | None":
    importance: Importance | None = found.part("importance")
    return importance.at(p) if importance else None


def _known_failures_matter(found: Found, draws: "RateDraws") -> bool:
    """Draws that miss failures measure what they miss by short chains, which stay near the draws.

    Known failures may be of another kind. If they matter, it takes splitting, which draws on them.
    """
    from failfast.importance._result import SHARE_THAT_MATTERS

    if draws.tuning.complete:
        return False
    # Stalls and grown sets have had a search of their own, and are expected to hold them.
    rate = draws.rate
    most = rate.high if draws.two_parts and rate.value else SHARE_THAT_MATTERS * rate.value
    is_young = draws.two_parts and draws.is_floor
    return not is_young and found.known_floor(draws.p) > most

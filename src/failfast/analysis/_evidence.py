"""What each technique says about the logical error rate at one physical error rate."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import astuple, replace
from functools import lru_cache
from typing import TypeVar

from failfast.analysis._findings import Findings
from failfast.analysis._floors import held_to_floors
from failfast.analysis._kinds import (
    drawn_kind,
    fitted_kind,
    floor_kind,
    onset_floor,
    sampled_kind,
    split_kind,
)
from failfast.analysis._records import Evidence
from failfast.core import Ceiling, Counts, Estimate, Floor, InputError, Point
from failfast.importance import SHARE_THAT_MATTERS, Importance, RateDraws
from failfast.minweight import Onset
from failfast.spectrum import Fit, FitSettings, fit_stage
from failfast.splitting import Splitting

CONDITIONAL = "conditional bound"
"""At odd distance, the onset binds only decoders that correct every lighter fault set."""
_SOURCES = {"importance": "importance sampling", "onset": "the onset", "decoder onset": "the onset"}
_Held = TypeVar("_Held", bound=Findings)


def evidence_at(result: Findings, p: float) -> list[Evidence]:
    """Every estimate and every floor that holds."""
    drawn = [_unless_outweighed(result, p, each) for each in drawn_evidence(result.importance, p)]
    onset = onset_evidence(result.onset, p)
    bounds = [each for each in onset if each.kind != CONDITIONAL or _condition_stands(result)]
    floors = [each for each in bounds if each.numbers.value]
    return [*_estimates(result, p), *drawn, *_known_floor(result, p), *floors]


def with_floors(result: _Held) -> _Held:
    """With splitting held to all that the other techniques have shown."""
    if not (chains := result.splitting):
        return result
    found = {p: evidence_at(result, p) for p in chains.targets}
    return replace(result, splitting=held_to_floors(chains, result._known, sampled_floors(found)))


def sampled_floors(found: Mapping[float, Iterable[Evidence]]) -> Iterator[tuple[float, str, float]]:
    """Each unconditional floor with its p and its source. Complete draws are a floor too."""
    for p, evidence in found.items():
        for each in evidence:
            if (each.complete or "lower bound" in each.kind) and each.technique in _SOURCES:
                yield p, _SOURCES[each.technique], each.least


def _known_floor(result: Findings, p: float) -> list[Evidence]:
    discards = result.discard_rate(p)
    # Where the kept share is sampled, a floor takes it four standard errors high.
    kept = 1 - discards.value + 2 * (discards.value - discards.low)
    least = result._known.rate(p) / min(max(kept, 1e-300), 1)
    return [Evidence("known failures", Floor.exact(least), "lower bound")] if least else []


def known_failures_matter(result: Findings, draws: RateDraws) -> bool:
    """Draws that miss failures measure what they miss by short chains, which stay near the draws.

    Known failures may be of another kind. If they matter, it takes splitting, which draws on them.
    """
    if draws.tuning.complete:
        return False
    # Stalls and grown sets have had a search of their own, and are expected to hold them.
    rate = draws.rate
    most = rate.high if draws.two_parts and rate.value else SHARE_THAT_MATTERS * rate.value
    is_young = draws.two_parts and draws.is_floor
    return not is_young and any(known.rate.low > most for known in _known_floor(result, draws.p))


def _unless_outweighed(result: Findings, p: float, drawn: Evidence) -> Evidence:
    draws = result.importance and result.importance.at(p)
    if drawn.kind == "estimate" and draws and known_failures_matter(result, draws):
        return replace(drawn, kind="unconverged")
    return drawn


def _condition_stands(result: Findings) -> bool:
    """Not once a lighter set has failed, or the decoder has done better than the bound allows."""
    onset = result.onset
    assert onset
    lighter = (lightest_failure(result) or math.inf) < (onset.weight or 0)
    # Where all lighter sets were tried, a sample of the decoder's fails is lower only by chance.
    cleared = result.cleared_weight >= (onset.weight or 0) - 1
    better = onset.decoder_fails and onset.decoder_fails.value < onset.fails
    return not lighter and (cleared or not better)


def direct_evidence(point: Point) -> Evidence:
    rate = point.estimate if point.errors else Ceiling(point.estimate.high)
    discards = point.discards / point.shots
    kind, failed = sampled_kind(point), point.errors > 0
    return Evidence("direct", rate, kind, discards, complete=failed, bounded=failed)


def fit_evidence(fit: Fit, p: float) -> Evidence:
    kind = "poor fit" if fit.poor else fitted_kind(fit, p)
    return Evidence("fit", fit.rate(p), kind, fit.discard_rate(p).value, modelled=True)


def has_conditional_onset(result: Findings) -> bool:
    return bool(result.onset and result.onset.conditional)


def has_refuted_onset(result: Findings) -> bool:
    """Whether the optimal onset is conditional, and the decoder breaks its condition."""
    return has_conditional_onset(result) and not _condition_stands(result)


@lru_cache(maxsize=1)
def lightest_failure(result: Findings) -> int | None:
    """The least weight at which the decoder was seen to fail."""
    points = result.counts.by_weight + result.counts.enumerated if result.counts else ()
    weights = [point.weight for point in points if point.errors]
    if result.weak_spots:
        weights.append(result.weak_spots.lightest_weight)
    if result.splitting:
        weights.append(result.splitting.lightest_weight)
    for draws in result.importance.parts if result.importance else ():
        weights += draws.by_weight()
    if result.onset and result.onset.decoder_fails and result.onset.decoder_fails.value:
        weights.append(result.onset.weight)
    return min(filter(None, weights), default=None)


def sampled_at(counts: Counts | None, p: float) -> Point | None:
    points = counts.by_rate if counts else ()
    return next((pt for pt in points if pt.kept and math.isclose(pt.p or 0, p)), None)


def group_evidence(result: Findings) -> Iterator[tuple[str, float, Evidence]]:
    """For each group of observables: its direct samples, and a fit of its own at each p."""
    if not result.counts:
        return
    for name in result.counts.groups:
        counts = result.counts.group(name)
        for point in counts.by_rate:
            if point.kept and point.p:
                yield name, point.p, direct_evidence(point)
        # A group that has hardly failed has its direct samples, and no fit.
        with suppress(InputError):
            if result.fit:
                fit = fit_stage(counts, FitSettings())
                yield from [(name, p, fit_evidence(fit, p)) for p in result.rates]


def _estimates(result: Findings, p: float) -> Iterator[Evidence]:
    if point := sampled_at(result.direct, p) or sampled_at(result.counts, p):
        yield direct_evidence(point)
    if (fit := result.fit) and math.isfinite(fit.view_reach(p)):
        shares_shots = bool(sampled_at(fit.counts, p)) and not sampled_at(result.direct, p)
        uses = ("direct",) * shares_shots + ("splitting",) * fit.uses_splitting
        yield replace(fit_evidence(fit, p), uses=uses)
    if (splitting := result.splitting) and _covers(splitting, p):
        kind = split_kind(splitting)
        yield Evidence("splitting", splitting.rate(p), kind, splitting.discard_rate(p))


def drawn_evidence(importance: Importance | None, p: float) -> Iterator[Evidence]:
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


def _covers(splitting: Splitting, p: float) -> bool:
    return splitting.levels[-1].p * (1 - 1e-9) <= p <= splitting.levels[0].p * (1 + 1e-9)


def onset_evidence(onset: Onset | None, p: float) -> Iterator[Evidence]:
    """These count per shot taken, so they are floors under the rate per kept shot as well."""
    if not onset or not onset.weight:
        return
    if onset.fails:
        kind = CONDITIONAL if onset.conditional else floor_kind(onset)
        yield Evidence("onset", Floor(onset_floor(onset, p)), kind)
    if (fails := onset.decoder_fails) and fails.value:
        kind = "estimated lower bound" if fails.low < fails.high else "lower bound"
        part = Estimate(*(onset.probability_of(count, p) for count in astuple(fails)))
        yield Evidence("decoder onset", Floor(part), kind)

"""What each technique says about the logical error rate at one physical error rate."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from failfast.analysis._floors import held_to_floors
from failfast.analysis._kinds import (
    drawn_kind,
    fitted_kind,
    floor_kind,
    onset_floor,
    sampled_kind,
    split_kind,
)
from failfast.analysis._result import Result
from failfast.core import Counts, Estimate, InputError, Point
from failfast.importance import SHARE_THAT_MATTERS, Importance, RateDraws
from failfast.minweight import Onset
from failfast.spectrum import Fit, FitSettings, fit_stage
from failfast.splitting import Splitting

CONDITIONAL = "conditional bound"
"""At odd distance, the onset binds only decoders that correct every lighter fault set."""
_REFUTING = 2.0
"""Times the reach of a 95% interval, so about four standard errors."""
_SOURCES = {"importance": "importance sampling", "onset": "the onset", "decoder onset": "the onset"}


@dataclass(frozen=True)
class Evidence:
    """One technique's estimate or bound."""

    technique: str
    """One of "direct", "fit", "splitting", "importance", "onset", "decoder onset" and
    "known failures"."""
    rate: Estimate
    kind: str
    discard_rate: float = math.nan
    complete: bool = False
    """Whether it is a sound estimate from independent draws that no failure can escape."""

    @property
    def is_floor(self) -> bool:
        return self.technique in ("onset", "decoder onset") or "lower bound" in self.kind

    @property
    def doubtful(self) -> bool:
        """Whether the technique failed its own checks."""
        return self.kind in ("unconverged", "poor fit")

    @property
    def below(self) -> float:
        """How far the interval reaches under the value, in natural logarithms."""
        return math.log(self.rate.value / self.rate.low) if self.rate.low > 0 else math.inf

    @property
    def above(self) -> float:
        """An interval that reaches 1 from far below it is none."""
        rate = self.rate
        is_open = not rate.value or (rate.high >= 1 and rate.value < 0.1)
        return math.inf if is_open else math.log(rate.high / rate.value)

    @property
    def least(self) -> float:
        """What it rules out as a floor. A sampled floor can be nearly all of the rate, and at the
        low end of its interval it would then refute an exact answer once in 40 times."""
        return self.rate.value * math.exp(-_REFUTING * self.below) if self.rate.low else 0.0

    @property
    def reach(self) -> float:
        return max(self.below, self.above)


def evidence_at(result: Result, p: float) -> list[Evidence]:
    """Every estimate and every floor that holds."""
    drawn = [_unless_outweighed(result, p, each) for each in drawn_evidence(result.importance, p)]
    onset = onset_evidence(result.onset, p)
    bounds = [each for each in onset if each.kind != CONDITIONAL or _condition_stands(result)]
    return [*_estimates(result, p), *drawn, *_known_floor(result, p), *bounds]


def with_floors(result: Result) -> Result:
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


def _known_floor(result: Result, p: float) -> list[Evidence]:
    discards = result.discard_rate(p)
    # Where the kept share is sampled, a floor takes it four standard errors high.
    kept = 1 - discards.value + 2 * (discards.value - discards.low)
    least = result._known.rate(p) / min(max(kept, 1e-300), 1)
    exact = Estimate(least, least, least)
    return [Evidence("known failures", exact, "lower bound")] if least else []


def known_failures_matter(result: Result, draws: RateDraws) -> bool:
    """Draws that miss failures measure what they miss by short chains, which stay near the draws.

    Known failures may be of another kind. If they matter, it takes splitting, which draws on them.
    """
    if draws.tuning.complete:
        return False
    # Stalls and grown sets have had a search of their own, and are expected to hold them.
    rate = draws.rate
    most = rate.high if draws.two_parts and rate.value else SHARE_THAT_MATTERS * rate.value
    is_young = draws.two_parts and draws.is_floor
    return not is_young and any(known.rate.value > most for known in _known_floor(result, draws.p))


def _unless_outweighed(result: Result, p: float, drawn: Evidence) -> Evidence:
    draws = result.importance and result.importance.at(p)
    if drawn.kind == "estimate" and draws and known_failures_matter(result, draws):
        return replace(drawn, kind="unconverged")
    return drawn


def _condition_stands(result: Result) -> bool:
    """Not once a lighter set has failed, or the decoder has done better than the bound allows."""
    onset = result.onset
    assert onset
    lighter = (lightest_failure(result) or math.inf) < (onset.weight or 0)
    # Where all lighter sets were tried, a sample of the decoder's fails is lower only by chance.
    cleared = result.cleared_weight >= (onset.weight or 0) - 1
    better = onset.decoder_fails and onset.decoder_fails.value < onset.fails
    return not lighter and (cleared or not better)


def fit_evidence(fit: Fit, p: float) -> Evidence:
    kind = "poor fit" if fit.poor else fitted_kind(fit, p)
    return Evidence("fit", fit.rate(p), kind, fit.discard_rate(p).value)


def has_conditional_onset(result: Result) -> bool:
    return bool(result.onset and result.onset.conditional)


def has_refuted_onset(result: Result) -> bool:
    """Whether the optimal onset is conditional, and the decoder breaks its condition."""
    return has_conditional_onset(result) and not _condition_stands(result)


def lightest_failure(result: Result) -> int | None:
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


def group_evidence(result: Result) -> Iterator[tuple[str, float, Evidence]]:
    """For each group of observables: its direct samples, and a fit of its own at each p."""
    if not result.counts:
        return
    for name in result.counts.groups:
        counts = result.counts.group(name)
        for point in counts.by_rate:
            if point.kept and point.p:
                yield name, point.p, Evidence("direct", point.estimate, sampled_kind(point))
        # A group that has hardly failed has its direct samples, and no fit.
        with suppress(InputError):
            if result.fit:
                fit = fit_stage(counts, FitSettings())
                yield from [(name, p, fit_evidence(fit, p)) for p in result.rates]


def _estimates(result: Result, p: float) -> Iterator[Evidence]:
    if point := sampled_at(result.direct, p) or sampled_at(result.counts, p):
        yield Evidence("direct", point.estimate, sampled_kind(point), point.discards / point.shots)
    if result.fit:
        yield fit_evidence(result.fit, p)
    if (splitting := result.splitting) and _covers(splitting, p):
        kind = split_kind(splitting)
        yield Evidence("splitting", splitting.rate(p), kind, splitting.discard_rate(p))


def drawn_evidence(importance: Importance | None, p: float) -> Iterator[Evidence]:
    if not importance or not (draws := importance.at(p)):
        return
    kind, rate, least = drawn_kind(draws), draws.rate, draws.tuning.lower_bound
    if rate.value or (draws.tuning.complete and rate.high < 1):
        yield Evidence("importance", rate, kind, draws.discard_rate, draws.confirms_itself)
    if not draws.tuning.complete and not draws.is_floor:
        yield Evidence("importance", draws.covered, "estimated lower bound", draws.discard_rate)
    if least:
        yield Evidence("importance", Estimate(least, least, least), "lower bound")


def _covers(splitting: Splitting, p: float) -> bool:
    return splitting.levels[-1].p * (1 - 1e-9) <= p <= splitting.levels[0].p * (1 + 1e-9)


def onset_evidence(onset: Onset | None, p: float) -> Iterator[Evidence]:
    """These count per shot taken, so they are floors under the rate per kept shot as well."""
    if not onset or not onset.weight:
        return
    if onset.fails:
        kind = CONDITIONAL if onset.conditional else floor_kind(onset)
        yield Evidence("onset", onset_floor(onset, p), kind)
    if (fails := onset.decoder_fails) and fails.value:
        kind = "estimated lower bound" if fails.low < fails.high else "lower bound"
        yield Evidence("decoder onset", fails.scaled(replace(onset, fails=1).rate(p)), kind)

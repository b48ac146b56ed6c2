"""The rate to quote at each physical error rate, and whether the techniques agree on it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace

from failfast.analysis._evidence import (
    Evidence,
    evidence_at,
    sampled_at,
)
from failfast.analysis._floors import ROUNDING
from failfast.analysis._result import Result
from failfast.core import Estimate, number, percent

UNCONFIRMED, CONFIRMED = "unconfirmed", "confirmed"
VERDICTS = ("disagree", "marginal", UNCONFIRMED, CONFIRMED)
"""From worst to best."""

NAMES = {
    "direct": "direct sampling",
    "fit": "the fit",
    "splitting": "splitting",
    "importance": "importance sampling",
}

WEAK = math.log(10)
"""A comparison that could miss an error of this factor confirms nothing."""

_SHARP = math.log(4)
"""A measured interval whose ends are this close is preferred to any extrapolation."""

_CONFIRMED_REACH = math.log(2)

_COMPLETE = (
    "importance sampling confirms itself: its draws are independent, no failure can lie outside "
    "them, and their weights pass its checks"
)


@dataclass(frozen=True, repr=False)
class Answer(Estimate):
    """The logical error rate to quote at one physical error rate, and how far to trust it.

    `value`, `low` and `high` are per shot, or with post-selection per kept shot. The 95% interval
    is widened to hold any estimate that contradicts it, and cut off at any proven lower bound.
    What is not known is NaN: `high` if there is only a lower bound.

    Examples:
        >>> answer = failfast.analyze("rs3-circuit", p=1e-4, progress=False).answer()
        >>> answer.high / answer.value <= 1.2
        True
        >>> answer.kind, answer.verdict
        ('estimate', 'confirmed')
    """

    _: KW_ONLY
    p: float
    """The physical error rate."""
    verdict: str
    """"confirmed", "unconfirmed", "marginal" or "disagree"."""
    reasons: tuple[str, ...]
    """The grounds for the verdict, as sentences."""
    evidence: Evidence | None = None
    """Private: the quoted technique's own numbers."""

    @property
    def technique(self) -> str:
        """The technique that is quoted, or "" if none has given a number."""
        return self.evidence.technique if self.evidence else ""

    @property
    def kind(self) -> str:
        """What the number is, such as "estimate", "extrapolation" or "lower bound"."""
        return self.evidence.kind if self.evidence else ""

    def __str__(self) -> str:
        if not self.evidence:
            return f"unknown, {self.verdict}"
        if self.evidence.is_floor:
            return f"at least {self.low:.3g} ({self.kind}), {self.verdict}"
        kind = "" if self.kind == "estimate" else f" ({self.kind})"
        if self.value and math.isinf(self.evidence.above):
            return f"{self.value:.3g} with no interval{kind}, {self.verdict}"
        return f"{super().__str__()}{kind}, {self.verdict}"

    __repr__ = __str__


def answer(result: Result, p: float) -> Answer:
    found = judge(p, evidence_at(result, p), fitted=_fitted(result, p))
    if found.verdict != CONFIRMED or not found.evidence:
        return found
    left = "errors that the system's model of the noise leaves out"
    if not found.evidence.complete:
        cleared = result.cleared_weight
        left = f"a rare failure of {cleared + 1} or more faults that no technique has met"
    return replace(found, reasons=(*found.reasons, f"Not ruled out: {left}."))


def _fitted(result: Result, p: float) -> list[str]:
    """The techniques whose results at this error rate went into the fit."""
    if not (fit := result.fit):
        return []
    direct = bool(sampled_at(fit.counts, p)) and not sampled_at(result.direct, p)
    return ["direct"] * direct + ["splitting"] * fit.uses_splitting


def judge(p: float, found: Sequence[Evidence], *, fitted: Sequence[str] = ()) -> Answer:
    """Any estimate can contradict another, but only sound and independent ones can confirm."""
    estimates = [each for each in found if not each.is_floor]
    floor = max((r for r in found if r.is_floor), key=lambda r: r.rate.low, default=None)
    ruled_out = max((r.least for r in found if r.is_floor), default=0) * (1 - ROUNDING)
    refuted = [r for r in estimates if r.rate.high < ruled_out]
    standing = [each for each in estimates if each not in refuted]
    if any(each.complete for each in standing):
        # A curve, or chains that have not mixed, cannot speak against draws that miss nothing.
        standing = [each for each in standing if each.technique != "fit" and not each.doubtful]
        estimates, refuted, fitted = standing, [], ()
    best = quoted = min(standing, key=_preference, default=floor)
    short = [each for each in (*standing, *refuted) if best and _has_missed(each, best)]
    standing = [each for each in standing if each not in short]
    pairs = list(itertools.combinations(standing, 2))
    conflicts = [
        *(
            f"{NAMES[r.technique]} lies below a lower bound, so it is too low"
            for r in refuted
            if r not in short
        ),
        *(f"the intervals of {_both(*pair)} do not overlap" for pair in pairs if _apart(*pair)),
    ]
    if best is None:
        nothing = ("No technique has given a number yet.",)
        return Answer(math.nan, math.nan, math.nan, p=p, verdict=UNCONFIRMED, reasons=nothing)
    if conflicts:
        verdict, reasons = "disagree", conflicts
        if rivals := [each.rate for each in standing if _apart(each, best)]:
            best = replace(best, rate=_hull(best.rate, rivals))
            reasons.append("the quoted interval is widened to hold both")
    else:
        sound = [pair for pair in pairs if _can_confirm(*pair, fitted)]
        verdict, reasons = _compare(sound, best)
        if best.complete and verdict != "marginal":
            verdict, reasons = CONFIRMED, [_COMPLETE, *(reasons if verdict == CONFIRMED else ())]
        if verdict == CONFIRMED and best.reach > _CONFIRMED_REACH:
            verdict = UNCONFIRMED
            reasons.append("the interval reaches further than a factor of 2 from the value")
    reasons += (f"{NAMES[each.technique]} reads lower, and is set aside" for each in short)
    reasons += _doubts([each for each in estimates if each not in short], fitted)
    proven = [each for each in found if each.kind == "lower bound"]
    if proven and best.rate.value and not best.is_floor:
        least = max(each.rate.low for each in proven)
        measured, best = best, replace(best, rate=best.rate.raised_to(least))
        if best.rate.value > measured.rate.value:
            reasons.append(f"the estimate, {number(measured.rate.value)}, is raised to a bound")
    if floor and not refuted:
        reasons.append(_against_floor(best, floor))
    return Answer(
        best.rate.value,
        best.rate.low,
        # A bound's own interval says nothing of how high the rate is.
        math.nan if best.is_floor else best.rate.high,
        p=p,
        verdict=verdict,
        reasons=tuple(f"{text[0].upper()}{text[1:]}." for text in reasons),
        evidence=quoted,
    )


def _preference(each: Evidence) -> tuple[bool, bool, float]:
    width = each.below + each.above
    measured = each.kind == "estimate" and (each.technique != "direct" or width < _SHARP)
    return each.doubtful or math.isinf(width), not measured, width


def _has_missed(each: Evidence, best: Evidence) -> bool:
    """A curve, or a run that failed its checks, reads low when it lacks a kind of failure. That is
    nothing against a sound measurement. To read high is: it may have met what the other lacks."""
    is_sound = best.kind == "estimate" and best.reach < _SHARP
    return (
        is_sound and each.kind not in ("estimate", "upper bound") and each.rate.high < best.rate.low
    )


def _apart(a: Evidence, b: Evidence) -> bool:
    """With room for rounding, since a rate that was enumerated has an interval of no width."""
    return max(a.rate.low, b.rate.low) * (1 - ROUNDING) > min(a.rate.high, b.rate.high)


def _hull(rate: Estimate, others: Sequence[Estimate]) -> Estimate:
    every = [rate, *others]
    return Estimate(rate.value, min(e.low for e in every), max(e.high for e in every))


def _can_confirm(a: Evidence, b: Evidence, fitted: Sequence[str]) -> bool:
    shared = any({a.technique, b.technique} == {"fit", name} for name in fitted)
    return not shared and all(not r.doubtful and r.rate.value > 0 for r in (a, b))


def _compare(pairs: Sequence[tuple[Evidence, Evidence]], best: Evidence) -> tuple[str, list[str]]:
    """By the 95% interval of each ratio, from the two intervals' ends added in quadrature."""
    if strained := [pair for pair in pairs if _ratio(*pair)[0] > 1e-6]:
        return "marginal", [
            f"{_both(*pair)} differ by more than chance usually allows, though their intervals "
            "overlap"
            for pair in strained
        ]
    if not pairs:
        if best.is_floor:
            return UNCONFIRMED, ["there is no estimate, only a lower bound"]
        return UNCONFIRMED, [f"no second sound estimate checks {NAMES[best.technique]}"]
    pair = min(pairs, key=lambda pair: (best not in pair, _ratio(*pair)[1]))
    if (reach := _ratio(*pair)[1]) > WEAK:
        return UNCONFIRMED, [
            f"{_both(*pair)} are consistent, but their intervals are too wide to rule out a "
            "tenfold difference"
        ]
    within = percent(math.expm1(reach)) if reach < 0.4 else f"a factor of {math.exp(reach):.2g}"
    return CONFIRMED, [f"{_both(*pair)} agree, to within {within}"]


def _ratio(a: Evidence, b: Evidence) -> tuple[float, float]:
    """The low end of ln(larger / smaller), and the farthest that it may be from 0 either way."""
    small, large = sorted((a, b), key=lambda each: each.rate.value)
    gap = math.log(large.rate.value / small.rate.value)
    low = gap - math.hypot(large.below, small.above)
    return low, max(gap + math.hypot(large.above, small.below), -low)


def _doubts(estimates: Sequence[Evidence], fitted: Sequence[str]) -> Iterator[str]:
    for each in estimates:
        if each.kind == "unconverged":
            yield f"{NAMES[each.technique]} has not converged, so it confirms nothing"
        if each.kind == "poor fit":
            yield "the fit follows its samples poorly, so it confirms nothing"
    if "direct" in fitted:
        yield "the fit includes the direct samples, so those two do not check each other"
    if "splitting" in fitted:
        yield "the fit was given splitting's spectrum, so those two do not check each other"


def _against_floor(best: Evidence, floor: Evidence) -> str:
    about = "about " if floor.rate.low < floor.rate.high else ""
    some = "failures that were drawn" if floor.technique == "importance" else "lightest failures"
    bound = f"the {some} alone set a lower bound of {about}{number(floor.rate.value)}"
    if best.is_floor:
        return f"{bound}, and the rate may be far higher"
    if not best.rate.value:
        return bound
    if floor.rate.value >= best.rate.value:
        return f"{bound}, so the rate is likely to be above the quoted value"
    return f"{bound}, which is {percent(floor.rate.value / best.rate.value)} of the quoted rate"


def _both(a: Evidence, b: Evidence) -> str:
    return f"{NAMES[a.technique]} and {NAMES[b.technique]}"

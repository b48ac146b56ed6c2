"""The rate to quote at each physical error rate, and whether the techniques agree on it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from failfast.analysis._evidence import evidence_at
from failfast.analysis._findings import Findings
from failfast.analysis._floors import ROUNDING
from failfast.analysis._records import CONFIRMED, UNCONFIRMED, Answer
from failfast.analysis._techniques import TECHNIQUES
from failfast.core import Ceiling, Estimate, number, percent
from failfast.tasks import CONFIRMED_REACH, Evidence

_TITLES = {each.name: each.title for each in TECHNIQUES if each.title}
"""For sentences. Any other technique goes by its own name."""

WEAK = math.log(10)
"""A comparison that could miss an error of this factor confirms nothing."""

_SHARP = math.log(4)
"""A measurement that reaches no further than this sets aside a curve that reads lower."""

_COMPLETE = (
    "confirms itself: its draws are independent, their weights are bounded, and no failure can "
    "lie outside them"
)


def answer(found: Findings, p: float) -> Answer:
    return answer_from(found, p, evidence_at(found, p))


def answer_from(found: Findings, p: float, evidence: Sequence[Evidence]) -> Answer:
    judged = judge(p, evidence)
    if judged.verdict != CONFIRMED:
        return judged
    if any(each.confirms_itself for each in evidence):
        left = "Not ruled out: errors that the system's model of the noise leaves out."
        return replace(judged, reasons=(*judged.reasons, left))
    weight, chance = found.untried(p)
    left = f"Not ruled out: a rare failure of {weight} or more faults that no technique has met."
    if chance <= judged.rate.high or any(e.complete and not e.doubtful for e in evidence):
        return replace(judged, reasons=(*judged.reasons, left))
    # Techniques that look where failures are common can agree, and both miss a rare light one.
    weighs = f"A single one, with a probability of about {number(chance)}, would outweigh the rate."
    return replace(judged, verdict=UNCONFIRMED, reasons=(*judged.reasons, left, weighs))


def judge(p: float, found: Sequence[Evidence]) -> Answer:
    """Any estimate can contradict another, but only sound and independent ones can confirm."""
    floors = [each for each in found if each.is_floor]
    floor = max(floors, key=lambda each: each.rate.low, default=None)
    estimates, refuted = _in_the_running(found)
    best = min((e for e in estimates if e not in refuted), key=_preference, default=floor)
    if best is None:
        unknown, nothing = Estimate(*[math.nan] * 3), ("No technique has given a number yet.",)
        return Answer(
            p=p, rate=unknown, technique="", kind="", verdict=UNCONFIRMED, reasons=nothing
        )
    short = [each for each in estimates if _has_missed(each, best)]
    heard = [each for each in estimates if each not in short]
    standing = [each for each in heard if each not in refuted]
    if reasons := list(_conflicts(standing, [each for each in heard if each in refuted])):
        verdict = "disagree"
        if rivals := [each.numbers for each in standing if _apart(each, best)]:
            best = replace(best, rate=_hull(best.numbers, rivals))
            reasons.append("the quoted interval is widened to hold both")
    else:
        verdict, reasons = _agreement(standing, best)
    reasons += (f"{_title(each)} reads lower, and is set aside" for each in short)
    reasons += _doubts(heard)
    least = max((each.rate.low for each in floors if each.kind == "lower bound"), default=0)
    if isinstance(measured := best.rate, Estimate) and measured.value and least:
        best = replace(best, rate=measured.raised_to(least))
        if least > measured.value:
            reasons.append(f"the estimate, {number(measured.value)}, is raised to a bound")
    if floor and not refuted:
        reasons.append(_against_floor(best, floor))
    return Answer(
        p=p,
        rate=best.rate,
        technique=best.technique,
        kind=best.kind,
        verdict=verdict,
        reasons=tuple(f"{text[0].upper()}{text[1:]}." for text in reasons),
    )


def _in_the_running(found: Sequence[Evidence]) -> tuple[list[Evidence], list[Evidence]]:
    """The estimates and ceilings that have a say, and those of them that lie under a floor."""
    ceilings = [each.rate.high for each in found if isinstance(each.rate, Ceiling)]
    drawn = [each.rate.high * math.exp(WEAK) for each in found if each.complete]
    # A guess is worth nothing above a ceiling, or far above draws that no failure can escape.
    most = min(ceilings + drawn, default=math.inf)
    guesses = [e for e in found if e.modelled and e.kind != "estimate" and e.numbers.value > most]
    estimates = [each for each in found if not each.is_floor and each not in guesses]
    ruled_out = max((each.least for each in found if each.is_floor), default=0) * (1 - ROUNDING)
    refuted = [each for each in estimates if each.rate.high < ruled_out]
    standing = [each for each in estimates if each not in refuted]
    if any(each.confirms_itself for each in standing):
        # A curve, or chains that have not mixed, cannot speak against draws that miss nothing.
        return [each for each in standing if not each.modelled and not each.doubtful], []
    return estimates, refuted


def _preference(each: Evidence) -> tuple[bool, bool, float]:
    """A handful of complete draws is no better than a curve."""
    width = each.below + each.above
    measured = each.kind == "estimate" and each.confirms_itself == each.bounded
    return each.doubtful or math.isinf(width), not measured, width


def _has_missed(each: Evidence, best: Evidence) -> bool:
    """A curve, or a run that failed its checks, reads low when it lacks a kind of failure. That is
    nothing against a sound measurement. To read high is: it may have met what the other lacks."""
    is_sound = best.kind == "estimate" and best.reach < _SHARP
    return (
        is_sound and each.kind not in ("estimate", "upper bound") and each.rate.high < best.rate.low
    )


def _conflicts(standing: Sequence[Evidence], refuted: Sequence[Evidence]) -> Iterator[str]:
    for each in refuted:
        yield f"{_title(each)} lies below a lower bound, so it is too low"
    for pair in itertools.combinations(standing, 2):
        if _apart(*pair):
            yield f"the intervals of {_both(*pair)} do not overlap"


def _apart(a: Evidence, b: Evidence) -> bool:
    """With room for rounding, since a rate that was enumerated has an interval of no width."""
    return max(a.rate.low, b.rate.low) * (1 - ROUNDING) > min(a.rate.high, b.rate.high)


def _hull(rate: Estimate, others: Sequence[Estimate]) -> Estimate:
    every = [rate, *others]
    return Estimate(rate.value, min(e.low for e in every), max(e.high for e in every))


def _agreement(standing: Sequence[Evidence], best: Evidence) -> tuple[str, list[str]]:
    """The verdict, where nothing contradicts the best evidence."""
    pairs = [pair for pair in itertools.combinations(standing, 2) if _can_confirm(*pair)]
    verdict, reasons = _compare(pairs, best)
    if best.confirms_itself and verdict != "marginal":
        return CONFIRMED, [f"{_title(best)} {_COMPLETE}", *reasons * (verdict == CONFIRMED)]
    if verdict == CONFIRMED and best.reach > CONFIRMED_REACH:
        wide = "the interval reaches further than a factor of 2 from the value"
        return UNCONFIRMED, [*reasons, wide]
    return verdict, reasons


def _can_confirm(a: Evidence, b: Evidence) -> bool:
    shared = a.technique in b.uses or b.technique in a.uses
    return not shared and all(not each.doubtful and each.numbers.value > 0 for each in (a, b))


def _compare(pairs: Sequence[tuple[Evidence, Evidence]], best: Evidence) -> tuple[str, list[str]]:
    """By the 95% interval of each ratio, from the two intervals' ends added in quadrature."""
    if strained := [pair for pair in pairs if _ratio(*pair)[0] > ROUNDING]:
        return "marginal", [
            f"{_both(*pair)} differ by more than chance usually allows, though their intervals "
            "overlap"
            for pair in strained
        ]
    if not pairs:
        if best.is_floor:
            return UNCONFIRMED, ["there is no estimate, only a lower bound"]
        return UNCONFIRMED, [f"no second sound estimate checks {_title(best)}"]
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
    small, large = sorted((a, b), key=lambda each: each.numbers.value)
    gap = math.log(large.numbers.value / small.numbers.value)
    low = gap - math.hypot(large.below, small.above)
    return low, max(gap + math.hypot(large.above, small.below), -low)


def _doubts(estimates: Sequence[Evidence]) -> Iterator[str]:
    for each in estimates:
        if each.doubtful:
            fault = "follows its samples poorly" if each.modelled else "has not converged"
            yield f"{_title(each)} {fault}, so it confirms nothing"
    for each, other in itertools.permutations(estimates, 2):
        if other.technique in each.uses:
            yield f"{_title(each)} rests on {_title(other)}, so those two do not check each other"


def _against_floor(best: Evidence, floor: Evidence) -> str:
    counted, quoted = floor.numbers, best.numbers.value
    about = "about " if counted.low < counted.high else ""
    bound = f"the failures that were counted set a lower bound of {about}{number(counted.value)}"
    if best.is_floor:
        return f"{bound}, and the rate may be far higher"
    if not quoted:
        return bound
    if counted.value >= quoted:
        return f"{bound}, so the rate is likely to be above the quoted value"
    return f"{bound}, which is {percent(counted.value / quoted)} of the quoted rate"


def _title(each: Evidence) -> str:
    return _TITLES.get(each.technique, each.technique)


def _both(a: Evidence, b: Evidence) -> str:
    return f"{_title(a)} and {_title(b)}"

"""The rate to quote at each physical error rate, and its verdict.

The best evidence is picked, and then each of `RULES` has its say in turn.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from failfast.analysis._answer import CONFIRMED, UNCONFIRMED, Answer
from failfast.analysis._evidence import evidence_at
from failfast.analysis._findings import Findings
from failfast.analysis._floors import ROUNDING
from failfast.analysis._techniques import TECHNIQUES
from failfast.core import Ceiling, Estimate, number, percent
from failfast.tasks import CONFIRMED_REACH, Evidence

_TITLES = {each.name: each.title for each in TECHNIQUES if each.title}
"""For sentences. Any other technique goes by its own name."""

WEAK = math.log(10)
"""A comparison that could miss an error of this factor confirms nothing."""

_SHARP = math.log(4)
"""A measurement that reaches no further than this sets aside a curve that reads lower."""

_ENUMERATED = 1e-6
"""No sample gives so narrow an interval."""

_COMPLETE = (
    "confirms itself: its draws are independent, their weights are bounded, and no failure can "
    "lie outside them"
)


@dataclass(frozen=True, kw_only=True)
class Hearing:
    """The evidence at one physical error rate, and what the rules so far have made of it."""

    p: float
    evidence: Sequence[Evidence]
    found: Findings | None
    best: Evidence
    """What will be quoted."""
    heard: Sequence[Evidence]
    """The estimates and ceilings that have a say."""
    refuted: Sequence[Evidence]
    """Those that lie under a floor."""
    set_aside: Sequence[Evidence]
    verdict: str = UNCONFIRMED
    reasons: tuple[str, ...] = ()

    @property
    def standing(self) -> list[Evidence]:
        return [each for each in self.heard if each not in self.refuted]

    def saying(self, *reasons: str, verdict: str = "") -> Self:
        return replace(self, verdict=verdict or self.verdict, reasons=(*self.reasons, *reasons))


def _contradictions_disagree(now: Hearing) -> Hearing:
    """Any estimate can contradict another."""
    if not (reasons := list(_conflicts(now.standing, [e for e in now.heard if e in now.refuted]))):
        return now
    if rivals := [each.numbers for each in now.standing if _apart(each, now.best)]:
        now = replace(now, best=replace(now.best, rate=_hull(now.best.numbers, rivals)))
        reasons.append("the quoted interval is widened to hold both")
    return now.saying(*reasons, verdict="disagree")


def _agreement_confirms(now: Hearing) -> Hearing:
    """Only sound and independent estimates can confirm each other."""
    if now.verdict == "disagree":
        return now
    pairs = [pair for pair in itertools.combinations(now.standing, 2) if _can_confirm(*pair)]
    verdict, reasons = _compare(pairs, now.best)
    if now.best.confirms_itself and verdict != "marginal":
        why = _COMPLETE if now.best.reach > _ENUMERATED else "is exact: it rests on enumeration"
        reasons = [f"{_title(now.best)} {why}", *reasons * (verdict == CONFIRMED)]
        verdict = CONFIRMED
    return now.saying(*reasons, verdict=verdict)


def _a_wide_interval_is_not_confirmed(now: Hearing) -> Hearing:
    if now.verdict != CONFIRMED or now.best.reach <= CONFIRMED_REACH:
        return now
    wide = "the interval reaches further than a factor of 2 from the value"
    return now.saying(wide, verdict=UNCONFIRMED)


def _say_what_does_not_count(now: Hearing) -> Hearing:
    sides = ((e, "lower" if e.rate.low < now.best.rate.low else "higher") for e in now.set_aside)
    reasons = [f"{_title(each)} reads {side}, and is set aside" for each, side in sides]
    for each in now.heard:
        if each.doubtful:
            fault = "follows its samples poorly" if each.modelled else "has not converged"
            reasons.append(f"{_title(each)} {fault}, so it confirms nothing")
    reasons += (
        f"{_title(each)} rests on {_title(other)}, so those two do not check each other"
        for each, other in itertools.permutations(now.heard, 2)
        if other.technique in each.uses
    )
    return now.saying(*reasons)


def _a_proven_floor_cuts_the_interval(now: Hearing) -> Hearing:
    least = max((each.rate.low for each in now.evidence if each.kind == "lower bound"), default=0)
    if not (isinstance(measured := now.best.rate, Estimate) and measured.value and least):
        return now
    now = replace(now, best=replace(now.best, rate=measured.raised_to(least)))
    raised = f"the estimate, {number(measured.value)}, is raised to a bound"
    return now.saying(raised) if least > measured.value else now


def _say_how_high_the_floor_is(now: Hearing) -> Hearing:
    if now.refuted or not (floor := _highest_floor(now.evidence)):
        return now
    counted, quoted = floor.numbers, now.best.numbers.value
    about = "about " if counted.low < counted.high else ""
    bound = f"the failures that were counted set a lower bound of {about}{number(counted.value)}"
    if now.best.is_floor:
        bound += ", and the rate may be far higher"
    elif counted.value * (1 - ROUNDING) > quoted > 0:
        bound += ", so the rate is likely to be above the quoted value"
    elif quoted:
        bound += f", which is {percent(counted.value / quoted)} of the quoted rate"
    return now.saying(bound)


def _an_untried_set_could_outweigh_it(now: Hearing) -> Hearing:
    """Techniques that look where failures are common can agree, and both miss a rare light one."""
    if now.verdict != CONFIRMED or not now.found:
        return now
    if any(each.confirms_itself for each in now.evidence):
        return now.saying("not ruled out: errors that the system's model of the noise leaves out")
    weight, chance = now.found.untried(now.p)
    left = f"not ruled out: a rare failure of {weight} or more faults that no technique has met"
    if chance <= now.best.rate.high or any(e.complete and not e.doubtful for e in now.evidence):
        return now.saying(left)
    weighs = f"a single one, with a probability of about {number(chance)}, would outweigh the rate"
    return now.saying(left, weighs, verdict=UNCONFIRMED)


RULES = (
    _contradictions_disagree,
    _agreement_confirms,
    _a_wide_interval_is_not_confirmed,
    _say_what_does_not_count,
    _a_proven_floor_cuts_the_interval,
    _say_how_high_the_floor_is,
    _an_untried_set_could_outweigh_it,
)


def answer(found: Findings, p: float) -> Answer:
    return judge(p, evidence_at(found, p), found)


def judge(p: float, evidence: Sequence[Evidence], found: Findings | None = None) -> Answer:
    estimates, refuted = _in_the_running(evidence)
    standing = (each for each in estimates if each not in refuted)
    if not (best := min(standing, key=_preference, default=_highest_floor(evidence))):
        unknown, nothing = Estimate(*[math.nan] * 3), ("No technique has given a number yet.",)
        return Answer(
            p=p, rate=unknown, technique="", kind="", verdict=UNCONFIRMED, reasons=nothing
        )
    short = [each for each in estimates if _has_missed(each, best)]
    heard = [each for each in estimates if each not in short]
    now = Hearing(
        p=p,
        evidence=evidence,
        found=found,
        best=best,
        heard=heard,
        refuted=refuted,
        set_aside=short,
    )
    for rule in RULES:
        now = rule(now)
    return Answer(
        p=p,
        rate=now.best.rate,
        technique=now.best.technique,
        kind=now.best.kind,
        verdict=now.verdict,
        reasons=tuple(f"{text[0].upper()}{text[1:]}." for text in now.reasons),
    )


def _highest_floor(evidence: Sequence[Evidence]) -> Evidence | None:
    return max((e for e in evidence if e.is_floor), key=lambda each: each.rate.low, default=None)


def _in_the_running(found: Sequence[Evidence]) -> tuple[list[Evidence], list[Evidence]]:
    """The estimates and ceilings that have a say, and those of them that lie under a floor."""
    ceilings = [each.rate.high for each in found if isinstance(each.rate, Ceiling)]
    drawn = [each.rate.high * math.exp(WEAK) for each in found if each.complete]
    # A guess is worth nothing above a ceiling, or far above draws that no failure can escape.
    most = min(ceilings + drawn, default=math.inf)
    guesses = [e for e in found if e.modelled and e.kind != "estimate" and e.numbers.value > most]
    estimates = [each for each in found if not each.is_floor and each not in guesses]
    ruled_out = max((each.least for each in found if each.is_floor), default=0) * (1 - ROUNDING)
    refuted = [each for each in estimates if each.most < ruled_out]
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
    nothing against a sound measurement. To read high is: it may have met what the other lacks.
    But a curve's interval rests on its model, so it is allowed twice its reach."""
    is_sound = best.kind == "estimate" and best.reach < _SHARP
    if not is_sound or each.kind in ("estimate", "upper bound"):
        return False
    is_near = each.modelled and each.least <= best.rate.high < each.rate.low
    return is_near or each.rate.high < best.rate.low


def _conflicts(standing: Sequence[Evidence], refuted: Sequence[Evidence]) -> Iterator[str]:
    for each in refuted:
        yield f"{_title(each)} lies below a lower bound, so it is too low"
    for pair in itertools.combinations(standing, 2):
        if _apart(*pair):
            yield f"the intervals of {_both(*pair)} do not overlap"


def _apart(a: Evidence, b: Evidence) -> bool:
    """With room for rounding, since a rate that was enumerated has an interval of no width."""
    overlap = max(a.rate.low, b.rate.low) * (1 - ROUNDING) <= min(a.rate.high, b.rate.high)
    return not overlap and not _differ_by_chance(a, b)


def _differ_by_chance(a: Evidence, b: Evidence) -> bool:
    """Two runs of draws that miss nothing have no other cause to differ, short of a fault.

    So they are allowed about four standard errors of the wider one.
    """
    small, large = sorted((a, b), key=lambda each: each.numbers.value)
    both = a.confirms_itself and b.confirms_itself
    return both and (large.numbers.value <= small.most or large.least <= small.numbers.value)


def _hull(rate: Estimate, others: Sequence[Estimate]) -> Estimate:
    every = [rate, *others]
    return Estimate(rate.value, min(e.low for e in every), max(e.high for e in every))


def _can_confirm(a: Evidence, b: Evidence) -> bool:
    shared = a.technique in b.uses or b.technique in a.uses
    return not shared and all(not each.doubtful and each.numbers.value > 0 for each in (a, b))


def _compare(pairs: Sequence[tuple[Evidence, Evidence]], best: Evidence) -> tuple[str, list[str]]:
    """By the 95% interval of each ratio, from the two intervals' ends added in quadrature."""
    tested = (pair for pair in pairs if not _differ_by_chance(*pair))
    if strained := [pair for pair in tested if _ratio(*pair)[0] > ROUNDING]:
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


def _title(each: Evidence) -> str:
    return _TITLES.get(each.technique, each.technique)


def _both(a: Evidence, b: Evidence) -> str:
    return f"{_title(a)} and {_title(b)}"
